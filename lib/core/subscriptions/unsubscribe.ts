import { checkEvent } from '../conventions/events';
import { check, either, FUNCTION, OBJECT, refuse } from '../util/checks';
import { isClass, isFunction, isPattern, isThenable, toArray, type Class } from '../util/values';
import { ID } from './options';
import type { Subscription } from './subscription';
import { classToCheck, placeOf, type Place, type Target } from './target';

const LISTENER_OR_ID = either(OBJECT, FUNCTION, ID);

/** Removes every subscription of a listener or handler, or the one with an id; or of an array. */
export function unsubscribe(target: Target, listenersOrIds: unknown): void {
  const keys = toArray(listenersOrIds);
  keys.forEach(checkListenerOrId);
  const place = placeOf(target);
  for (const key of keys) {
    for (const subscription of findAt(place, key)) subscription.remove();
  }
}

/** Takes an event, an array of them or an event class from one handler or from all handlers. */
export function unsubscribeHandlers(target: Target, names: unknown, handler?: unknown): void {
  if (handler !== undefined) check('The handler', handler, FUNCTION);
  const place = placeOf(target);
  if (isClass(names)) return dropEventClass(place, names, handler);
  checkNotMeantForUnsubscribe(names, handler);
  const events = toArray(names as string);
  for (const event of events) checkEvent(event, classToCheck(place, event));
  for (const event of events) dropEvent(place, event, handler as object | undefined);
}

/** Removes all subscriptions of a publisher, or all global ones. */
export function unsubscribeAll(target: Target): void {
  const place = placeOf(target);
  for (const subscription of place.subscriptions.list()) {
    if (belongsTo(place, subscription)) subscription.remove();
  }
}

/** Whether a listener or id has a subscription that unsubscribing the others would leave. */
export function wouldStaySubscribed(target: Target, key: unknown, others: unknown): boolean {
  const place = placeOf(target);
  const removed = new Set(toArray(others).flatMap((other) => findAt(place, other)));
  return findAt(place, key).some((subscription) => !removed.has(subscription));
}

/** The events that the target's subscriptions list by name. */
export function listNamedEvents(target: Target): string[] {
  const subscriptions = placeOf(target).subscriptions.list();
  return subscriptions.flatMap(({ eventNames = [] }) => [...eventNames]);
}

function findAt(place: Place, listenerOrId: unknown): Subscription[] {
  return place.subscriptions.find(listenerOrId).filter((each) => belongsTo(place, each));
}

function dropEvent(place: Place, event: string, handler: object | undefined): void {
  const { subscriptions } = place;
  const found = handler
    ? subscriptions.findForEvent(handler, event)
    : subscriptions.routeOfEvent(event);
  for (const subscription of found) {
    if (subscription.isHandler && belongsTo(place, subscription)) subscription.dropEvent(event);
  }
}

function dropEventClass(place: Place, eventClass: Class, handler: unknown): void {
  const { subscriptions } = place;
  const found = handler ? subscriptions.find(handler) : subscriptions.list();
  for (const subscription of found) {
    const isForClass = subscription.eventClass === eventClass;
    if (isForClass && belongsTo(place, subscription)) subscription.remove();
  }
}

// A class shares the global subscriptions, and removes only what is scoped to it alone.
function belongsTo({ scopeClass }: Place, { options: { scope } }: Subscription): boolean {
  return scopeClass === undefined || scope?.isOnly(scopeClass as object) === true;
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
