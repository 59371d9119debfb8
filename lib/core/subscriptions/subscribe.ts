import { resolveBroadcaster, settings } from '../configuration';
import {
  checkListener,
  checkNotMeantForOn,
  findMethod,
  listMethods,
} from '../conventions/listeners';
import { methodNames } from '../conventions/method-names';
import type { HandlerOptions, SubscribeOptions } from '../types/options';
import { checkAbsent, FUNCTION, OBJECT, refuse } from '../util/checks';
import { describe, nameOf, suggest } from '../util/describe';
import { isClass, isFunction, isPattern, type Callable, type Class } from '../util/values';
import { checkWeakIsSupported } from './lifetime';
import { readHandlerOptions, readListenerOptions, type Options } from './options';
import { warnOfPileUp } from './pile-up';
import { PublisherFilter } from './scope';
import { select, selectClass } from './selection';
import { Subscription } from './subscription';
import type { SubscriptionSet } from './subscriptions';
import { classToCheck, declaringClassAt, placeOf, type Place, type Target } from './target';

// Every check comes before the first `add`, so a mistake subscribes nothing.

/** Subscribes a listener object, or an array of them. */
export function subscribe(
  target: Target,
  listeners: unknown,
  given?: SubscribeOptions,
): readonly { remove(): void }[] {
  return subscribeAt(placeOf(target), listeners, given);
}

/** The same, at any place. */
export function subscribeAt(
  place: Place,
  listeners: unknown,
  given: SubscribeOptions | undefined,
): Subscription[] {
  if (given !== undefined) checkNotMeantForOn(listeners, given);
  const options = readListenerOptions(given, place.scopeClass);
  if (Array.isArray(listeners)) return subscribeSeveral(place, listeners, given, options);
  const subscription = toSubscription(place, listeners, given, options);
  add(place.subscriptions, subscription);
  return [subscription];
}

/** Subscribes a listener object to those instances of these classes that a predicate picks. */
export function subscribeToInstances(
  classes: readonly Class[],
  isPicked: (publisher: object) => boolean,
  listener: object,
  given: SubscribeOptions | undefined,
): { remove(): void } {
  // Of several classes, none need declare all the events that the option `on` names.
  const place = placeOf(classes.length === 1 ? classes[0] : 'global');
  const scope = new PublisherFilter(classes, true, isPicked);
  const options = { ...readListenerOptions(given, classes[0]), scope };
  const subscription = toSubscription(place, listener, given, options);
  add(place.subscriptions, subscription);
  return subscription;
}

/** Subscribes a function to some events; with `isOnce`, to the first of them that comes. */
export function subscribeHandler(
  target: Target,
  events: unknown,
  handler: unknown,
  given?: HandlerOptions,
  isOnce = false,
): void {
  if (!isFunction(handler)) refuseHandler(events, handler);
  const place = placeOf(target);
  addHandler(place, events, handler, readHandlerOptions(given, place.scopeClass, isOnce));
  if (place.publisher !== undefined) warnOfPileUp(place.publisher, place.subscriptions, events);
}

/** The same for a function of a listener tool's, which removes it again. So it warns of nothing. */
export function subscribeWithoutWarning(
  target: Target,
  events: unknown,
  handler: Callable,
  given: HandlerOptions,
): void {
  const place = placeOf(target);
  addHandler(place, events, handler, readHandlerOptions(given, place.scopeClass, false));
}

function addHandler(place: Place, events: unknown, handler: Callable, options: Options): void {
  const { subscriptions } = place;
  const selection = isClass(events)
    ? selectClass(events)
    : select(events, classToCheck(place, events));
  if (options.broadcaster !== undefined) {
    resolveBroadcaster(options.broadcaster).validate?.(handler);
  }
  add(subscriptions, new Subscription(subscriptions, handler, true, selection, options));
}

function subscribeSeveral(
  place: Place,
  listeners: unknown[],
  given: SubscribeOptions | undefined,
  options: Options,
): Subscription[] {
  if (listeners.length > 1) checkAbsent('id', options.id, 'for several listeners');
  const created = Array.from(listeners, (each) => toSubscription(place, each, given, options));
  for (const subscription of created) add(place.subscriptions, subscription);
  return created;
}

function toSubscription(
  place: Place,
  listener: unknown,
  given: SubscribeOptions | undefined,
  options: Options,
): Subscription {
  checkListener(listener);
  checkListenerFits(listener, options);
  const selection = given?.on === undefined ? undefined : select(given.on, declaringClassAt(place));
  return new Subscription(place.subscriptions, listener, false, selection, options);
}

function add(subscriptions: SubscriptionSet, subscription: Subscription): void {
  if (subscription.options.signal?.aborted) subscription.end();
  else subscriptions.add(subscription);
}

function checkListenerFits(listener: object, options: Options): void {
  if (options.weak) checkWeakIsSupported();
  if (options.with !== undefined) checkHasMethod(listener, options.with, options.prefix);
  const { broadcaster = settings.defaultBroadcaster } = options;
  if (broadcaster !== undefined) resolveBroadcaster(broadcaster).validate?.(listener);
}

function checkHasMethod(listener: object, name: string, prefix: string | undefined): void {
  const names = methodNames(name, prefix);
  if (findMethod(listener, names, false)) return;
  const reachable = listMethods(listener).filter((method) => method.startsWith(prefix ?? ''));
  throw new TypeError(
    `The option "with" needs a method ${describe(names.preferred)}, which ${nameOf(listener)} ` +
      `doesn't have.${suggest(names.preferred, reachable)}`,
  );
}

function refuseHandler(events: unknown, handler: unknown): never {
  const isListenerObject = (value: unknown): unknown => OBJECT.accepts(value) && !isPattern(value);
  const isMeantForSubscribe = isListenerObject(events) || isListenerObject(handler);
  const advice = isMeantForSubscribe ? ' Subscribe an object with subscribe(listener).' : '';
  refuse('The handler', FUNCTION.expected, handler, advice);
}
