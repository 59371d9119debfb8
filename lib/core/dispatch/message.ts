import type { Delivery, ErrorHandler } from '../broadcasters/broadcaster';
import type { Options } from '../subscriptions/options';
import { methodNameFor, type Subscription } from '../subscriptions/subscription';
import type { PendingBroadcast } from './pending-broadcast';

// The shapes that a broadcast takes on its way to one listener.

/** A broadcast's data, which each of its subscriptions is given in turn. */
export interface Message {
  readonly publisher: object;
  readonly event: string;
  readonly args: readonly unknown[];
  /** Its progress through the blocks around it. A plain `broadcast` outside any block has none. */
  readonly pending: PendingBroadcast | undefined;
  /** For a `batch` subscription, all the entries that were collected for it. */
  readonly batch?: unknown[];
  /** Picks the errors that must reach the caller, even if the subscription has an `onError`. */
  readonly skipsOnError?: (error: unknown) => boolean;
}

/**
 * Delivers a message to one subscription, and returns the listener's result, `SKIPPED` or
 * `NO_RESULT`. `awaits` says whether the caller will await a promise, and so get its error.
 */
export type DeliverFn = (subscription: Subscription, message: Message, awaits: boolean) => unknown;

/** One call of one listener. It saves the listener and options, which a removed subscription drops. */
export interface Call {
  readonly subscription: Subscription;
  readonly listener: object;
  readonly options: Options;
  readonly onError: ErrorHandler | undefined;
  readonly message: Message;
  /** Whether the code that broadcast awaits a promise. */
  readonly awaits: boolean;
  /** What a broadcaster was given. It is `undefined` if the listener is called directly. */
  delivery?: Delivery | undefined;
}

/** Returns the message that a pending broadcast gives to each of its subscriptions. */
export function toMessage(pending: PendingBroadcast): Message {
  const { publisher, event, args } = pending;
  return { publisher, event, args, pending };
}

/** Returns the call as broadcasters and `onError` see it, with its own copy of the arguments. */
export function toDelivery(call: Omit<Call, 'onError' | 'awaits'>): Delivery {
  const { subscription, listener, options, message } = call;
  const { event, publisher } = message;
  const args = options.wrapsArguments ? wrapArguments(options, message) : [...message.args];
  if (subscription.isHandler) return { event, args, publisher, listener };
  return { event, args, publisher, listener, method: methodNameFor(listener, options, event) };
}

/** Returns the delivery of a message to a subscription that is still active. */
export function deliveryFor(subscription: Subscription, message: Message): Delivery {
  const { listener, options } = subscription;
  return toDelivery({ subscription, listener: listener!, options, message });
}

/** Returns the arguments for a listener that has the option `envelope` or `batch`. */
export function wrapArguments(options: Options, message: Message): unknown[] {
  if (!options.batch) return [entryFor(options, message)];
  return [message.batch ?? [entryFor(options, message)]];
}

/** Returns a new envelope for the message, or without that option a copy of its arguments. */
export function entryFor(options: Options, { event, args, publisher }: Message): unknown {
  return options.envelope ? { event, args: [...args], publisher } : [...args];
}
