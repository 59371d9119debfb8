import { resolveBroadcaster, settings } from '../configuration';
import { isBus } from '../conventions/brands';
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
import {
  isClass,
  isFunction,
  isPattern,
  isString,
  toArray,
  type Callable,
  type Class,
} from '../util/values';
import { PublisherFilter, selectClasses, selectEvents, type EventSelection } from './filters';
import { parseHandlerOptions, parseListenerOptions, type Options } from './options';
import { Subscription } from './subscription';
import type { SubscriptionSet } from './subscription-set';
import { warnOfMisspeltMethods, warnOfUnboundMethod } from './suspect-methods';
import {
  declaringClassForHandler,
  declaringClassOf,
  resolveTarget,
  type ResolvedTarget,
  type Target,
} from './target';

// Every check comes before the first `add`, so a mistake subscribes nothing.

/** Subscribes a listener object, or an array of them. */
export function subscribe(
  target: Target,
  listeners: unknown,
  given?: SubscribeOptions,
): readonly { remove(): void }[] {
  return addListeners(resolveTarget(target), listeners, given);
}

/** Adds a listener object, or an array of them, to a target's set of subscriptions. */
export function addListeners(
  resolved: ResolvedTarget,
  listeners: unknown,
  given: SubscribeOptions | undefined,
): Subscription[] {
  if (given !== undefined) checkNotMeantForOn(listeners, given);
  const options = parseListenerOptions(given, resolved.subscribedClass);
  if (Array.isArray(listeners)) return subscribeSeveral(resolved, listeners, given, options);
  const subscription = toSubscription(resolved, listeners, given, options);
  add(resolved.subscriptions, subscription);
  return [subscription];
}

/** What a framework's application, such as Nest's, adds to the subscriptions of its listeners. */
export interface HostOptions {
  /** Whether its listeners hear this publisher. */
  acceptsInstance(publisher: object): boolean;
  /** Takes the place of the console, for a failure that no caller and no `onError` gets. */
  logFailure(text: string, error: unknown): void;
}

/** Subscribes a listener object to those instances of these classes that its host accepts. */
export function subscribeToInstances(
  classes: readonly Class[],
  listener: object,
  given: SubscribeOptions | undefined,
  { acceptsInstance, logFailure }: HostOptions,
): { remove(): void } {
  // With several classes, the option `on` isn't checked, since each may declare only some events.
  const resolved = resolveTarget(classes.length === 1 ? classes[0] : 'global');
  const publisherFilter = new PublisherFilter(classes, true, acceptsInstance);
  const options = { ...parseListenerOptions(given, classes[0]), publisherFilter, logFailure };
  const subscription = toSubscription(resolved, listener, given, options);
  add(resolved.subscriptions, subscription);
  return subscription;
}

/** Subscribes a function to some events. With `isOnce`, it is removed before its first call. */
export function subscribeHandler(
  target: Target,
  events: unknown,
  handler: unknown,
  given?: HandlerOptions,
  isOnce = false,
): void {
  if (!isFunction(handler)) refuseHandler(events, handler);
  const resolved = resolveTarget(target);
  addHandler(resolved, events, handler, given, isOnce);
  warnOfUnboundMethod(handler, resolved.publisher ?? (isFunction(target) ? target.prototype : {}));
  if (resolved.publisher !== undefined) {
    checkMaxHandlers(resolved.publisher, resolved.subscriptions, events);
  }
}

/**
 * Subscribes a function without the `maxHandlers` warning. It is for `waitFor` and `stream`, which
 * remove their own handlers and so can't leak.
 */
export function subscribeWithoutWarning(
  target: Target,
  events: unknown,
  handler: Callable,
  given: HandlerOptions,
): void {
  addHandler(resolveTarget(target), events, handler, given, false);
}

function addHandler(
  resolved: ResolvedTarget,
  events: unknown,
  handler: Callable,
  given: HandlerOptions | undefined,
  isOnce: boolean,
): void {
  const { subscriptions, subscribedClass } = resolved;
  const options = parseHandlerOptions(given, subscribedClass, isOnce);
  const selection = isClass(events)
    ? selectClasses([events])
    : selectEvents(events, declaringClassForHandler(resolved, events));
  if (options.broadcaster !== undefined) {
    resolveBroadcaster(options.broadcaster).validate?.(handler);
  }
  add(subscriptions, new Subscription(subscriptions, handler, true, selection, options));
}

function subscribeSeveral(
  resolved: ResolvedTarget,
  listeners: unknown[],
  given: SubscribeOptions | undefined,
  options: Options,
): Subscription[] {
  if (listeners.length > 1) checkAbsent('id', options.id, 'for several listeners');
  const created = Array.from(listeners, (each) => toSubscription(resolved, each, given, options));
  for (const subscription of created) add(resolved.subscriptions, subscription);
  return created;
}

function toSubscription(
  resolved: ResolvedTarget,
  listener: unknown,
  given: SubscribeOptions | undefined,
  options: Options,
): Subscription {
  checkListener(listener);
  checkListenerFits(listener, options);
  const publisherClass = declaringClassOf(resolved);
  if (publisherClass?.broadcasts && options.with === undefined) {
    warnOfMisspeltMethods(listener, publisherClass, options.prefix);
  }
  const selection = given?.on === undefined ? undefined : parseOnOption(given.on, resolved);
  return new Subscription(resolved.subscriptions, listener, false, selection, options);
}

function parseOnOption(on: unknown, resolved: ResolvedTarget): EventSelection {
  const publisherClass = declaringClassOf(resolved);
  const listed = toArray(on);
  if (listed.some(isClass)) return selectClasses(listed, publisherClass);
  return selectEvents(on, publisherClass);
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

/** Throws unless the runtime can tell when a listener is garbage-collected. */
function checkWeakIsSupported(): void {
  if (typeof WeakRef === 'function' && typeof FinalizationRegistry === 'function') return;
  throw new TypeError(
    'The option "weak" needs WeakRef and FinalizationRegistry, which this runtime lacks. ' +
      'Remove the listener with unsubscribe, or with the option "signal".',
  );
}

/** The prototypes of the classes that have already caused a `maxHandlers` warning. */
const warnedPrototypes = new WeakSet<object>();

/**
 * Warns of a likely leak, once for each class, if an event has more than `maxHandlers` handlers.
 */
function checkMaxHandlers(
  publisher: object,
  subscriptions: SubscriptionSet,
  events: unknown,
): void {
  if (subscriptions.size > settings.maxHandlers) {
    warnIfTooManyHandlers(publisher, subscriptions, events);
  }
}

function warnIfTooManyHandlers(
  publisher: object,
  subscriptions: SubscriptionSet,
  events: unknown,
): void {
  const prototype = Object.getPrototypeOf(publisher);
  if (isBus(publisher) || warnedPrototypes.has(prototype)) return;

  for (const selector of toArray(events)) {
    const event = isString(selector) ? selector : undefined;
    if (!hasTooManyHandlers(subscriptions, event)) continue;
    warnedPrototypes.add(prototype);
    return logHandlerLeak(publisher, event);
  }
}

/** Whether an event has too many handlers. `undefined` stands for patterns and predicates. */
function hasTooManyHandlers(subscriptions: SubscriptionSet, event: string | undefined): boolean {
  const group = subscriptions.groupOf(event);
  if (group === undefined || group.size <= settings.maxHandlers) return false;
  const handlers = group.toArray().filter((subscription) => subscription.isHandler);
  const hearing = event === undefined ? handlers : handlers.filter((each) => each.hears(event));
  return hearing.length > settings.maxHandlers;
}

function logHandlerLeak(publisher: object, event: string | undefined): void {
  const events = event === undefined ? 'patterns or predicates' : describe(event);
  console.warn(
    '%s',
    `[earshot] One ${nameOf(publisher)} has more than ${settings.maxHandlers} handlers for ` +
      `${events}. If each request adds one, it also hears other requests' results: use outcome ` +
      'from earshot/listeners, or a new publisher for each request. Otherwise raise maxHandlers.',
  );
}
