import { checkEvent } from '../conventions/events';
import { check, either, FUNCTION, OBJECT, refuse } from '../util/checks';
import { isClass, isFunction, isPattern, isThenable, toArray, type Class } from '../util/values';
import { ID } from './options';
import type { Subscription } from './subscription';
import {
  declaringClassForHandler,
  resolveTarget,
  type ResolvedTarget,
  type Target,
} from './target';

const LISTENER_OR_ID = either(OBJECT, FUNCTION, ID);

/** Removes every subscription of a listener, a handler or an id, or of each in an array. */
export function unsubscribe(target: Target, listenersOrIds: unknown): void {
  const keys = toArray(listenersOrIds);
  keys.forEach(checkListenerOrId);
  const resolved = resolveTarget(target);
  for (const key of keys) {
    for (const subscription of findInTarget(resolved, key)) subscription.remove();
  }
}

/**
 * Unsubscribes one handler, or all handlers, from an event, an array of events or an event class.
 */
export function unsubscribeHandlers(target: Target, names: unknown, handler?: unknown): void {
  if (handler !== undefined) check('The handler', handler, FUNCTION);
  const resolved = resolveTarget(target);
  if (isClass(names)) return dropEventClass(resolved, names, handler);
  checkNotMeantForUnsubscribe(names, handler);
  const events = toArray(names as string);
  for (const event of events) checkEvent(event, declaringClassForHandler(resolved, event));
  for (const event of events) dropEvent(resolved, event, handler as object | undefined);
}

/** Removes all subscriptions of a publisher, or all global ones. */
export function unsubscribeAll(target: Target): void {
  const resolved = resolveTarget(target);
  for (const subscription of resolved.subscriptions.list()) {
    if (belongsTo(resolved, subscription)) subscription.remove();
  }
}

/** Whether the listener or id `key` would still be subscribed after unsubscribing `others`. */
export function wouldStaySubscribed(target: Target, key: unknown, others: unknown): boolean {
  const resolved = resolveTarget(target);
  const removed = new Set(toArray(others).flatMap((other) => findInTarget(resolved, other)));
  return findInTarget(resolved, key).some((subscription) => !removed.has(subscription));
}

/** The events that the target's subscriptions list by name. */
export function listNamedEvents(target: Target): string[] {
  const subscriptions = resolveTarget(target).subscriptions.list();
  return subscriptions.flatMap(({ eventNames = [] }) => [...eventNames]);
}

function findInTarget(resolved: ResolvedTarget, listenerOrId: unknown): Subscription[] {
  return resolved.subscriptions.find(listenerOrId).filter((each) => belongsTo(resolved, each));
}

function dropEvent(resolved: ResolvedTarget, event: string, handler: object | undefined): void {
  const { subscriptions } = resolved;
  const found = handler
    ? subscriptions.findForEvent(handler, event)
    : subscriptions.listForEvent(event);
  for (const subscription of found) {
    if (subscription.isHandler && belongsTo(resolved, subscription)) subscription.dropEvent(event);
  }
}

function dropEventClass(resolved: ResolvedTarget, eventClass: Class, handler: unknown): void {
  const { subscriptions } = resolved;
  const found = handler ? subscriptions.find(handler) : subscriptions.list();
  for (const subscription of found) {
    const isForClass = subscription.isHandler && subscription.eventClasses?.includes(eventClass);
    if (isForClass && belongsTo(resolved, subscription)) subscription.remove();
  }
}

// Class subscriptions are stored among the global ones, so a class may remove only those whose
// filter lists that class alone.
function belongsTo(
  { subscribedClass }: ResolvedTarget,
  { options: { publisherFilter } }: Subscription,
): boolean {
  return subscribedClass === undefined || publisherFilter?.isOnly(subscribedClass) === true;
}

function checkListenerOrId(key: unknown): void {
  check('The listener or id', key, LISTENER_OR_ID);
  if (!isThenable(key)) return;
  refuse('The listener or id', LISTENER_OR_ID.expected, key, ' It is a promise: await it first.');
}

function checkNotMeantForUnsubscribe(names: unknown, handler: unknown): void {
  if (isPattern(names)) {
    const advice = ' To remove a handler that has a pattern, call unsubscribe(handler).';
    refuse("An event's name", 'a string', names, advice);
  }
  if (handler === undefined && (isFunction(names) || OBJECT.accepts(names))) {
    refuse("An event's name", 'a string', names, ' Remove a listener with unsubscribe(listener).');
  }
}
