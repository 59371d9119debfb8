import {
  IS_RELEASED,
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
import { toDelivery, wrapArguments, type Call } from './call';
import { handleResult, handleThrow } from './settling';
import type { Message } from './types';

// Here and on the way here, comparisons are spelt out: V8 takes longer to test a value for truth.

/** An ordinary turn: if the listener hears the event, it is called or handed to a broadcaster. */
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

function callBroadcaster(call: Call, choice: Broadcaster | string): unknown {
  const isPicked = call.options.broadcaster !== undefined;
  const broadcasterOverride = isPicked ? call.message.passage?.broadcasterOverride : undefined;
  call.delivery = toDelivery(call);
  let result;
  try {
    if (broadcasterOverride !== undefined) {
      validateDelivery(findBroadcaster(choice), toValidate(call));
    }
    const broadcaster = broadcasterOverride ?? resolveBroadcaster(choice);
    result = handOver(call.delivery, broadcaster, call.message);
  } catch (error) {
    return handleThrow(call, error);
  }
  return handleResult(call, result);
}

function toValidate({ delivery, options, message }: Call): Delivery {
  const isReleased = message.passage!.wasHeld && !options.immediate;
  return isReleased ? { ...delivery!, [IS_RELEASED]: true } : delivery!;
}

function handOver(delivery: Delivery, broadcaster: Broadcaster, { passage }: Message): unknown {
  if (interceptors.installed === undefined) return broadcaster.broadcast(delivery);
  return interceptDelivery(delivery, passage?.original, () => broadcaster.broadcast(delivery));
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
  return interceptDelivery(delivery, call.message.passage?.original, makeCall);
}

// V8 passes a known number of arguments much faster than an array of them.
function apply(callee: Callable, receiver: object, args: readonly unknown[]): unknown {
  if (args.length === 1) return callee.call(receiver, args[0]);
  if (args.length === 2) return callee.call(receiver, args[0], args[1]);
  return callee.apply(receiver, args as unknown[]);
}
