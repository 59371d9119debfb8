import { shared, sharedSymbol } from '../util/shared';

// The special values that delivering a broadcast can return in place of a listener's result.

/**
 * A listener returns this to end the broadcast, so that later listeners aren't called.
 * @example bus.on('orderPlaced', (order) => (order.isTest ? STOP : undefined), { priority: 1 });
 */
export const STOP: unique symbol = Symbol.for('earshot.STOP');

/** Means that the listener wasn't called. */
export const SKIPPED = sharedSymbol('skipped');

/**
 * Means that the event was delivered but gave no result: `onError` handled the listener's error, or
 * the listener runs in the background or on a queue.
 */
export const NO_RESULT = sharedSymbol('noAnswer');

/** The empty arrays that a `lax` listener returns for missing methods. Hooks ignore them. */
export const placeholderResults = shared('madeUpResults', new WeakSet<object>());

/**
 * `outcome` throws this if its action broadcasts no event that has a handler, and there is no
 * `otherwise`. A use case's `run` rejects with it if `strategy` returns neither `this.success()`
 * nor `this.failure()`.
 */
export class OutcomeError extends Error {
  override name = 'OutcomeError';
}
