import { refuse, rule } from '../util/checks';
import { describe, describeName, nameOf } from '../util/describe';
import { sharedSymbol, shareErrorClass } from '../util/shared';
import { isFunction, isThenable, prototypeChain } from '../util/values';

/** Describes one call of one listener. A broadcaster gets this object, and makes the call. */
export interface Delivery {
  /** The listener object, or the function that was subscribed with `on` or `once`. */
  readonly listener: object;
  /** The name of the listener's method to call. It is absent if the listener is a function. */
  readonly method?: string;
  /** The name of the event. */
  readonly event: string;
  /**
   * The arguments for the listener. They are those of the broadcast, unless the subscription has
   * the option `envelope` or `batch`.
   */
  readonly args: readonly unknown[];
  /** The object that broadcast the event. */
  readonly publisher: object;
}

/** The key of the method by which a broadcaster says whether it is transactional. */
export const IS_TRANSACTIONAL: unique symbol = sharedSymbol('isTransactional') as never;

/**
 * An object that decides when and where a listener is called, such as in the background or on a
 * queue's worker. A subscription chooses one with the option `async` or `broadcaster`.
 * @example
 * const announcer: Broadcaster = {
 *   broadcast(delivery) {
 *     console.log(`Calling a listener of ${delivery.event}`);
 *     return inline.broadcast(delivery);
 *   },
 * };
 */
export interface Broadcaster {
  /**
   * Gets each call of a listener that is to be made. To make it, pass it on to `inline` or to
   * another broadcaster, and return the result.
   */
  broadcast(delivery: Delivery): unknown;
  /**
   * earshot calls this when a listener subscribes through this broadcaster. If it throws, the
   * listener isn't subscribed. It can't be async.
   */
  validate?(listener: object): void;
  /**
   * Lets you refuse a call of a listener early, by throwing. earshot calls this when `deferred` or
   * a transaction holds a broadcast back, and in place of `broadcast` inside `fakeAsync` and
   * `inlineAsync`. It can't be async.
   */
  validateDelivery?(delivery: Delivery): void;
  /**
   * Says whether it stores its deliveries in the transactions of this owner, and so needs them
   * before the COMMIT.
   * @internal
   */
  [IS_TRANSACTIONAL]?(transactionOwner: object): boolean;
}

/** Takes a listener's error, thrown or rejected, in place of the code that broadcast. */
export type ErrorHandler = (error: unknown, delivery: Delivery) => unknown;

/** The rule for an option that takes a broadcaster. */
export const BROADCASTER = rule('an object with a broadcast method', (value) =>
  isFunction(value?.broadcast),
);

/** Lets the broadcaster refuse the delivery. It must not be async, since `broadcast` can't wait. */
export function validateDelivery(broadcaster: Broadcaster | undefined, delivery: Delivery): void {
  const result: unknown = broadcaster?.validateDelivery?.(delivery);
  if (isThenable(result)) refuse('The result of validateDelivery', 'no promise', result);
}

/**
 * Asks a broadcaster whether it is transactional, and returns `undefined` if it doesn't say. A
 * subclass with its own `validateDelivery` may send deliveries elsewhere, so it inherits no answer.
 */
export function askIfTransactional(
  broadcaster: Broadcaster,
  transactionOwner: object,
): boolean | undefined {
  // `owner` is the object or the prototype that defines `validateDelivery`.
  const owner = prototypeChain(broadcaster).find((each) => Object.hasOwn(each, 'validateDelivery'));
  const isDeclared = owner !== undefined && Object.hasOwn(owner, IS_TRANSACTIONAL);
  return isDeclared ? broadcaster[IS_TRANSACTIONAL]!(transactionOwner) : undefined;
}

/** Describes a delivery on one printable line, without its arguments. */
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

/** Marks the promise with its kind, and returns it. */
export function withKind<T>(kind: PromiseKind, promise: Promise<T>): Promise<T> {
  return Object.assign(promise, { [KIND]: kind });
}

/** Returns the promise's kind, or `undefined` if earshot didn't make it. */
export function kindOf(promise: PromiseLike<unknown>): PromiseKind | undefined {
  return (promise as { [KIND]?: PromiseKind })[KIND];
}

/** A transactional broadcaster got a delivery outside any transaction, and it requires one. */
export class TransactionRequiredError extends Error {
  /** The listener of that delivery. It isn't enumerable, so that a log doesn't print it. */
  declare readonly listener: object;

  constructor(message: string, listener: object) {
    super(message);
    Object.defineProperty(this, 'listener', { value: listener });
  }
}

shareErrorClass(TransactionRequiredError, 'transactionRequiredError');
