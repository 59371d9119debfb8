import { resolveBroadcaster, settings } from '../configuration';
import { absent, checkOptions, FUNCTION, refuse } from '../support/check';
import { describe, nameOf } from '../support/describe';
import { suggest } from '../support/nearest';
import { isFunction } from '../support/values';
import type { SubscribeOptions } from '../types/options';
import { checkListener } from './check-listener';
import { declares } from './declared-events';
import { listMethods, methodNames } from './method-names';
import { select } from './selection';
import { subscriptionsOf } from './storage';
import { methodFor, toSubscription, type Subscription } from './subscription';
import { add, type SubscriptionList } from './subscription-list';
import { PLAIN, toTerms, type Terms } from './terms';

// A target is a publisher, a publisher class or `globalListeners`.
// Every check comes before `add`, so a mistake subscribes nothing.

/** The class whose declared events apply to a target, if any. */
export const declaringOf = (target: object, list: SubscriptionList): object | undefined =>
  isFunction(target) ? declares(target as object) : list.declaring;

const termsOf = (
  target: object,
  options: SubscribeOptions | undefined,
  isHandler: boolean,
): Terms =>
  isFunction(target)
    ? toTerms(options, isHandler, target)
    : options === undefined
      ? PLAIN
      : toTerms(options, isHandler);

/** Subscribes a listener object, or an array of them, and returns the subscription or subscriptions. */
export const subscribe = (
  target: object,
  listeners: unknown,
  options?: SubscribeOptions,
  list = subscriptionsOf(target),
): Subscription | Subscription[] => {
  const terms = termsOf(target, options, false);
  if (!Array.isArray(listeners)) return add(list, prepare(target, list, listeners, terms));
  if (listeners.length > 1) checkOptions({ id: terms.id }, { id: absent('for several listeners') });
  return [...listeners]
    .map((listener) => prepare(target, list, listener, terms))
    .map((subscription) => add(list, subscription));
};

/** Subscribes a function to some events. */
export const subscribeHandler = (
  target: object,
  events: unknown,
  handler: unknown,
  options?: SubscribeOptions,
  once?: true,
): void => {
  const list = subscriptionsOf(target);
  const selection = select(events, declaringOf(target, list));
  if (!isFunction(handler)) refuse('The handler', FUNCTION[1], handler);
  const terms = termsOf(target, options, true);
  if (terms.broadcaster) resolveBroadcaster(terms.broadcaster).validate?.(handler);
  add(
    list,
    toSubscription(list, handler, true, selection, once ? { ...terms, once, plain: false } : terms),
  );
};

const prepare = (
  target: object,
  list: SubscriptionList,
  listener: unknown,
  terms: Terms,
): Subscription => {
  checkListener(listener);
  const subscription = toSubscription(
    list,
    listener,
    false,
    terms.on === undefined ? undefined : select(terms.on, declaringOf(target, list)),
    terms,
  );
  if (terms !== PLAIN || !settings.direct) checkFit(subscription, listener, terms);
  return subscription;
};

const checkFit = (subscription: Subscription, listener: object, terms: Terms): void => {
  if (terms.with && !methodFor(subscription, terms.with)) {
    const method = methodNames(terms.with, terms.prefix).first;
    throw new TypeError(
      `The option "with" needs a method ${describe(method)}, which ${nameOf(listener)} doesn't have.${suggest(method, listMethods(listener))}`,
    );
  }
  resolveBroadcaster(terms.broadcaster ?? 'default').validate?.(listener);
};
