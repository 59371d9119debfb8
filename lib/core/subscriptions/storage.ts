import { publisherBehind, STORAGE_KEY } from '../conventions/brands';
import { util } from '../util/runtime';
import { isFunction } from '../util/values';
import { SubscriptionSet } from './subscription-set';

// A publisher keeps its subscriptions in an own property, because only a property is seen through a
// Proxy. The property is not enumerable, so spreads, JSON and deep equality skip it. Its value is a
// function, which deep freezing and deep proxies leave alone.
//
// The constructor adds the property, before the publisher can be frozen. The first subscription
// replaces its value, so a copy that took the old value doesn't share the subscriptions.

/** What the function in a publisher's property returns. */
interface Storage {
  /** The object on which the property was defined. */
  readonly owner: object;
  /** The publisher's subscriptions, or `undefined` until its first one. */
  readonly subscriptions: SubscriptionSet | undefined;
}

/** The subscriptions of publishers whose property can't be written, such as frozen ones. */
let subscriptionsOfReadOnly: WeakMap<object, SubscriptionSet> | undefined;

/** Gives a new publisher the property for its subscriptions. */
export function initStorage(publisher: object): void {
  defineStorage(publisher, undefined);
}

/** Returns the publisher's own subscriptions, if it ever had any. It never creates them. */
export function findSubscriptions(publisher: object): SubscriptionSet | undefined {
  const storage = readStorage(publisher);
  if (storage === undefined || storage.owner !== publisher) return findIndirectly(publisher);
  return storage.subscriptions ?? subscriptionsOfReadOnly?.get(publisher);
}

/**
 * Finds the subscriptions of a Proxy, a copy, an object that inherits from a publisher, or a
 * publisher whose constructor never ran.
 */
function findIndirectly(publisher: object): SubscriptionSet | undefined {
  const target = publisherBehind(publisher);
  return ownStorageOf(target)?.subscriptions ?? subscriptionsOfReadOnly?.get(unwrapProxy(target));
}

/**
 * Returns a publisher's subscriptions, and creates them by the fast path if there are none. That
 * fails for a Proxy, a copy or a frozen publisher: it returns `undefined`, and the caller must use
 * `createSubscriptions`.
 */
export function obtainSubscriptions(publisher: object): SubscriptionSet | undefined {
  const storage = readStorage(publisher);
  if (storage === undefined || storage.owner !== publisher) return findIndirectly(publisher);
  return (
    storage.subscriptions ?? subscriptionsOfReadOnly?.get(publisher) ?? replaceStorage(publisher)
  );
}

/**
 * Stores a new set by assignment, which is much faster than `defineProperty`. A Proxy is skipped,
 * because its `set` trap would treat the property as one of the user's fields.
 */
function replaceStorage(owner: object): SubscriptionSet | undefined {
  if (mayBeProxy(owner)) return undefined;
  const subscriptions = new SubscriptionSet();
  try {
    (owner as Record<string, unknown>)[STORAGE_KEY] = toPropertyValue(owner, subscriptions);
    return subscriptions;
  } catch {
    // The publisher is frozen.
    return undefined;
  }
}

/** Creates the subscriptions of any kind of publisher, by the slow path. */
export function createSubscriptions(publisher: object): SubscriptionSet {
  const target = publisherBehind(publisher);
  const owner = unwrapProxy(target);
  // The owner is tried first, so that a Proxy sees no write. That fails for a Proxy of a copy,
  // whose property names the original as its owner.
  for (const holder of [owner, target]) {
    if (findSubscriptions(holder) === undefined) defineStorage(holder, new SubscriptionSet());
    const written = findSubscriptions(publisher);
    if (written !== undefined) return written;
  }
  const subscriptions = new SubscriptionSet();
  subscriptionsOfReadOnly ??= new WeakMap();
  subscriptionsOfReadOnly.set(owner, subscriptions);
  return subscriptions;
}

/**
 * Returns a predicate that accepts this publisher, a Proxy of it, or the object that it proxies.
 */
export function createPublisherTest(publisher: object): (other: object) => boolean {
  const subscriptions = obtainSubscriptions(publisher) ?? createSubscriptions(publisher);
  return (other) => findSubscriptions(other) === subscriptions;
}

function readStorage(publisher: object): Storage | undefined {
  const read = (publisher as Record<string, unknown>)[STORAGE_KEY];
  return isFunction(read) ? (read() as Storage | undefined) : undefined;
}

/** An object that only inherits from a publisher has no storage of its own. */
function ownStorageOf(publisher: object): Storage | undefined {
  const prototype: Record<string, unknown> | null = Object.getPrototypeOf(publisher);
  const isInherited =
    !Object.hasOwn(publisher, STORAGE_KEY) && prototype?.[STORAGE_KEY] !== undefined;
  return isInherited ? undefined : readStorage(publisher);
}

function toPropertyValue(owner: object, subscriptions: SubscriptionSet | undefined): () => Storage {
  const storage = { owner, subscriptions };
  return () => storage;
}

function defineStorage(owner: object, subscriptions: SubscriptionSet | undefined): void {
  const value = toPropertyValue(owner, subscriptions);
  try {
    Reflect.defineProperty(owner, STORAGE_KEY, { value, writable: true, configurable: true });
  } catch {
    // Some proxies refuse by throwing. They are then treated like any read-only publisher.
  }
}

/** Returns the owner of the storage that a Proxy exposes. Any other object is returned as it is. */
function unwrapProxy(publisher: object): object {
  const owner = ownStorageOf(publisher)?.owner ?? publisher;
  return mayBeProxy(publisher) ? owner : publisher;
}

/** A browser can't tell a Proxy from any other object, nor can a polyfill whose `isProxy` throws. */
function mayBeProxy(object: object): boolean {
  try {
    return util?.types?.isProxy?.(object) ?? true;
  } catch {
    return true;
  }
}
