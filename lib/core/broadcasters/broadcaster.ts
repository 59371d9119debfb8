import { refuse, rule } from '../util/checks';
import { describe, describeName, nameOf } from '../util/describe';
import { sharedSymbol, shareErrorClass } from '../util/shared';
import { isFunction, isThenable, prototypeChain } from '../util/values';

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

/** The key of the method by which a broadcaster says whether it is transactional. */
export const IS_TRANSACTIONAL: unique symbol = sharedSymbol('isTransactional') as never;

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
