import type { DeclaringClass } from '../conventions/events';
import type { ScopeEntry } from '../types/options';
import { isFunction, isString } from '../util/values';
import { globalSubscriptions } from './global-subscriptions';
import { createSubscriptions, obtainSubscriptions } from './storage';
import type { SubscriptionSet } from './subscription-set';

/** What is subscribed to: one publisher, a publisher class, or every publisher. */
export type Target = object | 'global';

/** A target, with the set that stores its subscriptions. */
export interface ResolvedTarget {
  readonly subscriptions: SubscriptionSet;
  /** The publisher, if the target is one publisher. */
  readonly publisher: object | undefined;
  /** The class, if the target is a class. Its subscriptions are global, with a publisher filter. */
  readonly subscribedClass: (DeclaringClass & ScopeEntry) | undefined;
}

/** Finds the set that stores a target's subscriptions, and creates it if there is none yet. */
export function resolveTarget(target: Target): ResolvedTarget {
  if (isString(target)) return allPublishersTarget(globalSubscriptions);
  if (isFunction(target)) return classTarget(target);

  const subscriptions = obtainSubscriptions(target);
  if (subscriptions !== undefined) return publisherTarget(target, subscriptions);
  // Subscribing to a prototype means subscribing to all instances of its class.
  if (isPrototype(target)) return classTarget(target.constructor);
  return publisherTarget(target, createSubscriptions(target));
}

/** Returns a target whose subscriptions hear every publisher, and are stored in this set. */
export function allPublishersTarget(subscriptions: SubscriptionSet): ResolvedTarget {
  return { subscriptions, publisher: undefined, subscribedClass: undefined };
}

/** Returns the class whose `static broadcasts` limits the event names that a target accepts. */
export function declaringClassOf({
  publisher,
  subscribedClass,
}: ResolvedTarget): DeclaringClass | undefined {
  return publisher === undefined ? subscribedClass : publisher.constructor;
}

/**
 * Returns the class to check a handler's events against. "error" is never checked, because Node's
 * `events.once` adds a handler for it to any emitter.
 */
export function declaringClassForHandler(
  target: ResolvedTarget,
  events: unknown,
): DeclaringClass | undefined {
  return events === 'error' ? undefined : declaringClassOf(target);
}

function publisherTarget(publisher: object, subscriptions: SubscriptionSet): ResolvedTarget {
  return { subscriptions, publisher, subscribedClass: undefined };
}

function classTarget(subscribedClass: DeclaringClass & ScopeEntry): ResolvedTarget {
  return { subscriptions: globalSubscriptions, publisher: undefined, subscribedClass };
}

function isPrototype(object: object): boolean {
  return Object.hasOwn(object, 'constructor') && object.constructor?.prototype === object;
}
