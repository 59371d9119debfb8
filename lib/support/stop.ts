/** Returned by a listener, ends the broadcast: later listeners aren't called. */
export const STOP: unique symbol = Symbol.for('earshot.STOP');
