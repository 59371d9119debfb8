import {
  describeDelivery,
  KIND,
  type Delivery,
  type KindedPromise,
} from '../broadcasters/broadcaster';
import { track } from '../broadcasters/drain';
import { callListener, inline } from '../broadcasters/inline';
import { resolveBroadcaster, settings } from '../configuration';
import { listenerOf, match, remove, type Subscription } from '../subscription/subscription';
import { isThenable } from '../support/values';
import { currentScopes } from './scope';
import type { Call } from './types';

/** The subscription wasn't called. */
export const SKIPPED = Symbol();
/** It was called, but its error was handled or its call was handed off. Another copy's `waitFor` and `stream` return it too. */
export const NO_ANSWER = Symbol.for('earshot.none');

/** Gives one subscription its turn at a broadcast. Returns the listener's result, `SKIPPED` or `NO_ANSWER`. */
export const deliver = (subscription: Subscription, call: Call): unknown => {
  const { publisher, event } = call;
  const method = match(subscription, publisher, event);
  if (method === false) return SKIPPED;

  const { terms } = subscription;
  // Each listener gets its own array, to keep or change.
  const copy = [...call.args];
  const entry = terms.envelope ? { event, args: copy, publisher } : copy;
  if (terms.batch && call.gather) return (call.gather(subscription, entry), NO_ANSWER);
  const args = terms.batch ? [call.batch ?? [entry]] : terms.envelope ? [entry] : copy;
  const listener = listenerOf(subscription)!;
  return send(
    subscription,
    subscription.isHandler
      ? { event, args, publisher, listener }
      : { event, args, publisher, listener, method },
    call,
  );
};

/** Passes a delivery to its broadcaster, and sees to what comes of it: an answer, an error, or a promise of either. */
const send = (subscription: Subscription, delivery: Delivery, call: Call): unknown => {
  const {
    broadcaster: chosen,
    onError = settings.onError,
    once,
    untilTrue,
    async,
  } = subscription.terms;
  const broadcaster = chosen
    ? (currentScopes().findLast((scope) => scope.broadcaster)?.broadcaster ??
      resolveBroadcaster(chosen))
    : subscription.isHandler
      ? inline
      : settings.broadcasters.default;
  if (once) remove(subscription);

  let result;
  try {
    // `inline` would only add a mark to a promise, which matters only if the subscription chose a broadcaster.
    result =
      broadcaster === inline && !chosen ? callListener(delivery) : broadcaster.broadcast(delivery);
  } catch (error) {
    if (!onError || call.owns?.(error)) throw error;
    onError(error, delivery);
    return NO_ANSWER;
  }

  const isPromise = isThenable(result);
  const kind = isPromise && (result as KindedPromise)[KIND];
  const handedOff = kind && kind !== 'result';
  const answers = !async && !handedOff;
  const conclude = (value: unknown): unknown => {
    if (untilTrue && value === true) remove(subscription);
    return answers ? value : NO_ANSWER;
  };
  if (!isPromise || !(kind || chosen || onError || untilTrue)) return conclude(result);

  // Nobody waits for the background, just as nobody can wait for a worker.
  const awaited = call.awaits && kind !== 'background';
  let settled = Promise.resolve(result).then(conclude, async (error: unknown) => {
    if (onError && !call.owns?.(error)) await onError(error, delivery);
    // A listener's own rejection stays a rejection. A broadcaster's must not crash the publisher's process.
    else if (awaited || !(kind ? handedOff : chosen)) throw error;
    else console.error('%s', `[earshot] Failed to deliver ${describeDelivery(delivery)}:`, error);
    return awaited ? NO_ANSWER : undefined;
  });
  // Our own broadcasters track their work, which leaves only an `onError` to wait for.
  if (handedOff ? onError : chosen) settled = track(settled, handedOff ? 0 : 1);
  return awaited || answers ? settled : NO_ANSWER;
};
