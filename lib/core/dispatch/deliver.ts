import {
  TransactionRequiredError,
  validateDelivery,
  type Broadcaster,
  type Delivery,
} from '../broadcasters/broadcaster';
import { callIntercepted } from '../broadcasters/inline';
import { interceptDelivery, interceptors } from '../broadcasters/interceptors';
import { findBroadcaster, resolveBroadcaster, settings } from '../configuration';
import { SKIPPED } from '../conventions/results';
import type { Subscription } from '../subscriptions/subscription';
import type { Callable } from '../util/values';
import { deliveryFor, toDelivery, wrapArguments, type Call, type Message } from './message';
import { handleResult, handleThrow } from './results';

// The step for one subscription: call its listener, hand the call to a broadcaster, or validate it.
// Every broadcast runs this code. It says `=== true`, because V8 takes longer to test for truthiness.

/** Calls the listener or hands the call to its broadcaster, if the subscription hears the event. */
export function deliver(subscription: Subscription, message: Message, awaits: boolean): unknown {
  const { listener, options, isHandler } = subscription;
  if (listener === undefined) return SKIPPED;
  const callee = subscription.calleeFor(listener, message.event, message.args);
  if (callee === undefined) return SKIPPED;

  const onError = options.onError === undefined ? settings.onError : options.onError;
  const call = { subscription, listener, options, onError, message, awaits, delivery: undefined };
  if (options.once === true) subscription.remove();
  const broadcaster = options.broadcaster ?? (isHandler ? undefined : settings.defaultBroadcaster);
  if (broadcaster !== undefined) return callBroadcaster(call, broadcaster);

  const receiver = isHandler === true ? message.publisher : listener;
  const args = options.wrapsArguments === true ? wrapArguments(options, message) : message.args;
  let result;
  try {
    if (interceptors.installed === undefined) result = apply(callee, receiver, args);
    else result = applyIntercepted(call, callee, receiver, args);
  } catch (error) {
    return handleThrow(call, error);
  }
  return result === undefined ? undefined : handleResult(call, result);
}

// V8 passes a known number of arguments much faster than an array of them.
function apply(callee: Callable, receiver: object, args: readonly unknown[]): unknown {
  if (args.length === 1) return callee.call(receiver, args[0]);
  if (args.length === 2) return callee.call(receiver, args[0], args[1]);
  return callee.apply(receiver, args as unknown[]);
}

function applyIntercepted(
  call: Call,
  callee: Callable,
  receiver: object,
  args: readonly unknown[],
): unknown {
  const delivery = toDelivery(call);
  const makeCall = (): unknown =>
    callIntercepted(delivery, 'inline', () => apply(callee, receiver, args));
  return interceptDelivery(delivery, call.message.pending?.original, makeCall);
}

function callBroadcaster(call: Call, choice: Broadcaster | string): unknown {
  const hasOwnBroadcaster = call.options.broadcaster !== undefined;
  const override = hasOwnBroadcaster ? call.message.pending?.broadcasterOverride : undefined;
  call.delivery = toDelivery(call);
  let result;
  try {
    if (override !== undefined) validateOverridden(call, findBroadcaster(choice));
    result = handOver(call.delivery, override ?? resolveBroadcaster(choice), call.message);
  } catch (error) {
    return handleThrow(call, error);
  }
  return handleResult(call, result);
}

function handOver(delivery: Delivery, broadcaster: Broadcaster, { pending }: Message): unknown {
  if (interceptors.installed === undefined) return broadcaster.broadcast(delivery);
  return interceptDelivery(delivery, pending?.original, () => broadcaster.broadcast(delivery));
}

/** Under `fakeAsync` the real broadcaster isn't called, but what it would refuse must still fail. */
function validateOverridden(call: Call, broadcaster: Broadcaster | undefined): void {
  try {
    validateDelivery(broadcaster, call.delivery!);
  } catch (error) {
    // A held broadcast was checked for its transaction when it was made. That has ended by now.
    const isReleased = call.message.pending!.wasHeld && !call.options.immediate;
    if (!isReleased || !(error instanceof TransactionRequiredError)) throw error;
  }
}

/** Whether the subscription's broadcaster has the method `validateDelivery`. */
export function needsValidation(subscription: Subscription): boolean {
  return broadcasterOf(subscription)?.validateDelivery !== undefined;
}

/**
 * Lets the broadcaster refuse a held delivery at the broadcast, while the transaction can still
 * fail. It calls no listener.
 */
export function validate(subscription: Subscription, message: Message, awaits: boolean): unknown {
  if (!needsValidation(subscription) || !subscription.hears(message.event, message.args)) {
    return SKIPPED;
  }
  const { options } = subscription;
  const listener = subscription.listener!;
  const onError = options.onError ?? settings.onError;
  const delivery = deliveryFor(subscription, message);
  try {
    validateDelivery(broadcasterOf(subscription), delivery);
    return SKIPPED;
  } catch (error) {
    message.pending!.skipInvalid(subscription, error);
    const call = { subscription, listener, options, onError, message, awaits, delivery };
    return handleThrow(call, error);
  }
}

/** The broadcaster that the subscription has now, or `undefined` if its listener is called directly. */
export function broadcasterOf({ options, isHandler }: Subscription): Broadcaster | undefined {
  if (options.broadcaster !== undefined) return findBroadcaster(options.broadcaster);
  return isHandler ? undefined : settings.defaultBroadcaster;
}
