import type { Rule } from '../support/check';
import { describe, describeName, nameOf } from '../support/describe';
import { isFunction } from '../support/values';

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
}

/** Takes a listener's error, thrown or rejected, in place of the code that broadcast. */
export type ErrorHandler = (error: unknown, delivery: Delivery) => unknown;

export const BROADCASTER: Rule = [
  (value) => isFunction(value?.broadcast),
  'an object with a broadcast method',
];

/**
 * The key under which a promise from one of our broadcasters says what it stands for: the listener's
 * own result, a background delivery, or an enqueue. It is on the promise so that it survives
 * broadcasters that wrap others.
 */
export const KIND: unique symbol = Symbol.for('earshot.kind');

export type KindedPromise<T = unknown> = Promise<T> & {
  [KIND]?: 'result' | 'background' | 'enqueue';
};

/** A delivery on one printable line, without its arguments. */
export const describeDelivery = ({ publisher, event, listener, method }: Delivery): string =>
  `${describe(event)} from ${nameOf(publisher)} to ${nameOf(listener)}${method ? `#${describeName(method)}` : ''}`;
