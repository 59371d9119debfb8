import { refuse, rule } from '../support/check';
import { describe, describeName, nameOf } from '../support/describe';
import { isFunction, isThenable } from '../support/values';

/** One call of one listener. */
export interface Delivery {
  /** The listener object, or the handler function. */
  readonly listener: object;
  /** The method to call. A handler function has none. */
  readonly method?: string;
  readonly event: string;
  /** What the listener is called with: the broadcast's arguments, or its envelope or batch. */
  readonly args: readonly unknown[];
  readonly publisher: object;
}

/** Decides when and where a listener is called. */
export interface Broadcaster {
  /** Makes the call or hands it on. What it returns stands for the listener's result. */
  broadcast(delivery: Delivery): unknown;
  /** Called when a listener subscribes through this broadcaster. Throw to refuse it. */
  validate?(listener: object): void;
  /**
   * Called at the broadcast for a delivery that is held, or that a test keeps from this
   * broadcaster. Throw to refuse it, as `broadcast` would.
   */
  validateDelivery?(delivery: Delivery): void;
}

/** Takes a listener's error, thrown or rejected, in place of the code that broadcast. */
export type ErrorHandler = (error: unknown, delivery: Delivery) => unknown;

export const BROADCASTER = rule('an object with a broadcast method', (value) =>
  isFunction(value?.broadcast),
);

/** Lets the broadcaster refuse the delivery. Nothing could wait for a promise of its verdict. */
export function validateDelivery(broadcaster: Broadcaster | undefined, delivery: Delivery): void {
  const result: unknown = broadcaster?.validateDelivery?.(delivery);
  if (isThenable(result)) refuse('The result of validateDelivery', 'no promise', result);
}

/** A delivery on one printable line, without its arguments. */
export function describeDelivery({ publisher, event, listener, method }: Delivery): string {
  const receiver = method ? `${nameOf(listener)}#${describeName(method)}` : nameOf(listener);
  return `${describe(event)} from ${nameOf(publisher)} to ${receiver}`;
}
