import type { Declaring } from '../conventions/events';
import type { ScopeEntry } from '../types/options';
import { isFunction, isString } from '../util/values';
import { globalSubscriptions } from './global-subscriptions';
import { createSubscriptions, obtainSubscriptions } from './storage';
import type { SubscriptionSet } from './subscriptions';

/** What is subscribed to: one publisher, a publisher class, or every publisher. */
export type Target = object | 'global';

/** Where a target's subscriptions go, and what holds for them there. */
export interface Place {
  readonly subscriptions: SubscriptionSet;
  /** The publisher whose own subscriptions these are. */
  readonly publisher: object | undefined;
  /** The class that was subscribed to. Its subscriptions are global ones with it as their scope. */
  readonly scopeClass: (Declaring & ScopeEntry) | undefined;
}

export function placeOf(target: Target): Place {
  if (isString(target)) return placeForAll(globalSubscriptions);
  if (isFunction(target)) return placeOfClass(target);

  const subscriptions = obtainSubscriptions(target);
  if (subscriptions !== undefined) return placeOfPublisher(target, subscriptions);
  // What is subscribed to a prototype is meant for all instances.
  if (isPrototype(target)) return placeOfClass(target.constructor);
  return placeOfPublisher(target, createSubscriptions(target));
}

/** The place of subscriptions that hear every publisher. */
export function placeForAll(subscriptions: SubscriptionSet): Place {
  return { subscriptions, publisher: undefined, scopeClass: undefined };
}

/** The class whose declared events apply at a place. */
export function declaringClassAt({ publisher, scopeClass }: Place): Declaring | undefined {
  return publisher === undefined ? scopeClass : publisher.constructor;
}

/** The same for a handler. Any class allows "error", for which Node's `events.once` listens too. */
export function classToCheck(place: Place, events: unknown): Declaring | undefined {
  return events === 'error' ? undefined : declaringClassAt(place);
}

function placeOfPublisher(publisher: object, subscriptions: SubscriptionSet): Place {
  return { subscriptions, publisher, scopeClass: undefined };
}

function placeOfClass(scopeClass: Declaring & ScopeEntry): Place {
  return { subscriptions: globalSubscriptions, publisher: undefined, scopeClass };
}

function isPrototype(object: object): boolean {
  return Object.hasOwn(object, 'constructor') && object.constructor?.prototype === object;
}
