import type { Declaring } from '../conventions/declared-events';
import { isFunction } from '../support/values';
import type { ScopeEntry } from '../types/options';
import { globalSubscriptions } from './global-subscriptions';
import { createSubscriptions, findSubscriptions } from './storage';
import type { Subscriptions } from './subscriptions';

/** What is subscribed to: one publisher, a publisher class, or every publisher. */
export type Target = object | 'global';

/** Where a target's subscriptions go, and what holds for them there. */
export interface Place {
  readonly subscriptions: Subscriptions;
  /** The class whose declared events apply. */
  readonly publisherClass?: Declaring | undefined;
  /** The class that was subscribed to. Its subscriptions are global ones with it as their scope. */
  readonly scopeClass?: ScopeEntry | undefined;
}

export function placeOf(target: Target): Place {
  if (target === 'global') return { subscriptions: globalSubscriptions };
  if (isFunction(target)) return placeOfClass(target);

  const publisherClass = target.constructor;
  const subscriptions = findSubscriptions(target);
  if (subscriptions !== undefined) return { subscriptions, publisherClass };
  // What is subscribed to a prototype is meant for all instances.
  if (isPrototype(target)) return placeOfClass(publisherClass);
  return { subscriptions: createSubscriptions(target), publisherClass };
}

function placeOfClass(scopeClass: Declaring & ScopeEntry): Place {
  return { subscriptions: globalSubscriptions, publisherClass: scopeClass, scopeClass };
}

function isPrototype(object: object): boolean {
  return Object.hasOwn(object, 'constructor') && object.constructor?.prototype === object;
}
