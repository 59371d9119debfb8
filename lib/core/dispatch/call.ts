import type { Delivery, ErrorHandler } from '../broadcasters/broadcaster';
import type { Options } from '../subscriptions/options';
import { methodNameFor, type Subscription } from '../subscriptions/subscription';
import type { Message } from './types';

/** One call of one listener, with what was in force when it began. */
export interface Call {
  readonly subscription: Subscription;
  readonly listener: object;
  readonly options: Options;
  readonly onError: ErrorHandler | undefined;
  readonly message: Message;
  /** Whether the code that broadcast waits for a promise. */
  readonly awaits: boolean;
  /** What a broadcaster was given; `undefined` if the listener is called directly. */
  delivery?: Delivery | undefined;
}

/** The call as broadcasters and `onError` see it. It has an array of its own, to keep or change. */
export function toDelivery(call: Omit<Call, 'onError' | 'awaits'>): Delivery {
  const { subscription, listener, options, message } = call;
  const { event, publisher } = message;
  const args = options.wrapsArguments ? wrapArguments(options, message) : [...message.args];
  if (subscription.isHandler) return { event, args, publisher, listener };
  return { event, args, publisher, listener, method: methodNameFor(listener, options, event) };
}

/** The arguments of a listener that has `envelope` or `batch`. */
export function wrapArguments(options: Options, message: Message): unknown[] {
  if (!options.batch) return [entryFor(options, message)];
  return [message.batch ?? [entryFor(options, message)]];
}

/** A copy of the message's envelope, or without that option of its arguments. */
export function entryFor(options: Options, { event, args, publisher }: Message): unknown {
  return options.envelope ? { event, args: [...args], publisher } : [...args];
}
