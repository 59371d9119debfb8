import { shared, sharedSymbol } from '../support/shared';

// A broadcaster may refuse a delivery for where its broadcast is made, as an outbox does with
// `requireTransaction`.

/**
 * Each such refusal, and the listener that it is for. The mistake is that of the code that
 * broadcast, so that listener's `onError` doesn't take it.
 */
export const misplacements = shared('misplacements', new WeakMap<object, object>());

/** Set on a delivery that is validated again at its release, away from where it was broadcast. */
export const IS_RELEASED = sharedSymbol('isReleased');
