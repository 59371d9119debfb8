import { check, either, FUNCTION } from '../support/check';
import { isFunction, isObject, isString, toArray } from '../support/values';
import { checkEvent } from './declared-events';
import { subscriptionsOf } from './storage';
import { declaringOf } from './subscribe';
import { remove, type Subscription } from './subscription';
import { OPEN_ENDED } from './subscription-index';
import { candidates, named } from './subscription-list';
import { ID } from './terms';

const LISTENER_OR_ID = either([isObject, 'an object'], FUNCTION, ID);

// A class shares the global list, and removes only what is scoped to it alone.
const belongsTo = (target: object, { terms: { scope } }: Subscription): boolean =>
  !isFunction(target) || (scope?.length === 1 && scope[0] === target);

/** Removes every subscription of a listener or handler, or the one with that id. */
export const unsubscribe = (target: object, listenerOrId: unknown): void => {
  check('The listener or id', listenerOrId, LISTENER_OR_ID);
  for (const subscription of named(subscriptionsOf(target), listenerOrId))
    if (belongsTo(target, subscription)) remove(subscription);
};

/** Takes events from one handler, or from all handlers. */
export const unsubscribeHandlers = (
  target: object,
  names: string | readonly string[],
  handler?: object,
): void => {
  if (handler !== undefined) check('The handler', handler, FUNCTION);
  const list = subscriptionsOf(target);
  for (const event of toArray(names).map((name) => checkEvent(name, declaringOf(target, list)))) {
    // Either way finds them all. Many handlers may share an event, and many events a handler.
    const [own, naming, open] = [handler, event, OPEN_ENDED].map((key) => candidates(list, key));
    for (const subscription of own.size < naming.size + open.size ? own : [...naming, ...open]) {
      if (
        subscription.isHandler &&
        (!handler || subscription.held === handler) &&
        belongsTo(target, subscription)
      )
        takeEvent(subscription, event);
    }
  }
};

const takeEvent = (subscription: Subscription, event: string): void => {
  const events = subscription.events!;
  const isLast = isString(events)
    ? events === event
    : (isFunction(events) || events.has(event)) &&
      (subscription.except ??= new Set()).add(event).size === (events as Set<string>).size;
  if (isLast) remove(subscription);
};

/** Removes all subscriptions of a publisher, or all global ones. */
export const unsubscribeAll = (target: object): void => {
  candidates(subscriptionsOf(target)).forEach(remove);
};
