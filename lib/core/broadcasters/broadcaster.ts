import { refuse, rule } from '../util/checks';
import { describe, describeName, nameOf } from '../util/describe';
import { shared, sharedSymbol } from '../util/shared';
import { isFunction, isThenable } from '../util/values';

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

/**
 * What one of the library's promises stands for: the listener's own result, a background delivery,
 * an enqueue, or the work of an `onError`. That decides who waits for it, and where its error goes.
 */
export type PromiseKind = 'result' | 'background' | 'enqueue' | 'onError';

// The kind is kept on the promise, so that it survives broadcasters that wrap others.
const KIND = Symbol.for('earshot.kind');

/** Notes what the promise stands for, and returns it. */
export function withKind<T>(kind: PromiseKind, promise: Promise<T>): Promise<T> {
  return Object.assign(promise, { [KIND]: kind });
}

/** What the promise stands for; `undefined` if it isn't the library's. */
export function kindOf(promise: PromiseLike<unknown>): PromiseKind | undefined {
  return (promise as { [KIND]?: PromiseKind })[KIND];
}

// A broadcaster may refuse a delivery for where its broadcast is made, as an outbox does with
// `requireTransaction`.

/**
 * Each such refusal, and the listener that it is for. The mistake is that of the code that
 * broadcast, so that listener's `onError` doesn't take it.
 */
export const misplacements = shared('misplacements', new WeakMap<object, object>());

/** Set on a delivery that is validated again at its release, away from where it was broadcast. */
export const IS_RELEASED = sharedSymbol('isReleased');
