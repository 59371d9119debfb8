import { shared, sharedSymbol } from '../util/shared';

// What a subscription's turn at a broadcast can give, besides the listener's own result.

/** Returned by a listener, ends the broadcast: later listeners aren't called. */
export const STOP: unique symbol = Symbol.for('earshot.STOP');

/** The listener wasn't called. */
export const SKIPPED = sharedSymbol('skipped');

/** The listener heard the event, but its error was handled or its call was handed off. */
export const NO_RESULT = sharedSymbol('noAnswer');

/** The empty results that `lax` makes up for missing methods. Hooks take them for no answer. */
export const placeholderResults = shared('madeUpResults', new WeakSet<object>());

/** An action or a strategy ended without one of the outcomes that its caller needs. */
export class OutcomeError extends Error {
  override name = 'OutcomeError';
}
