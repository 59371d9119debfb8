import { sharedSymbol } from '../support/shared';

// What a subscription's turn at a broadcast can give, besides the listener's own result.

/** Returned by a listener, ends the broadcast: later listeners aren't called. */
export const STOP: unique symbol = Symbol.for('earshot.STOP');

/** The listener wasn't called. */
export const SKIPPED = sharedSymbol('skipped');

/** The listener heard the event, but its error was handled or its call was handed off. */
export const NO_ANSWER = sharedSymbol('noAnswer');
