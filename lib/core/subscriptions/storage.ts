import { forwardedTo, STORAGE_KEY } from '../conventions/brands';
import { util } from '../util/runtime';
import { isFunction } from '../util/values';
import { SubscriptionSet } from './subscriptions';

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
  /** It is `undefined` until the first subscription. */
  readonly subscriptions: SubscriptionSet | undefined;
}

/** The subscriptions of publishers whose property can't be written, such as frozen ones. */
let subscriptionsOfReadOnly: WeakMap<object, SubscriptionSet> | undefined;

/** Gives a new publisher the property for its subscriptions. */
export function initStorage(publisher: object): void {
  defineStorage(publisher, undefined);
}

/** The publisher's own subscriptions, if it ever had any. It writes nothing. */
export function findSubscriptions(publisher: object): SubscriptionSet | undefined {
  const storage = readStorage(publisher);
  if (storage === undefined || storage.owner !== publisher) return findIndirectly(publisher);
  return storage.subscriptions ?? subscriptionsOfReadOnly?.get(publisher);
}

/** `findSubscriptions` for a Proxy, a copy, an heir, or a publisher whose constructor never ran. */
function findIndirectly(publisher: object): SubscriptionSet | undefined {
  const target = forwardedTo(publisher);
  return ownStorageOf(target)?.subscriptions ?? subscriptionsOfReadOnly?.get(unwrapProxy(target));
}

/**
 * The subscriptions of an ordinary publisher, which are made now if need be. For a Proxy, a copy or
 * a frozen publisher that has none yet, it gives `undefined`: use `createSubscriptions` then.
 */
export function obtainSubscriptions(publisher: object): SubscriptionSet | undefined {
  const storage = readStorage(publisher);
  if (storage === undefined || storage.owner !== publisher) return findIndirectly(publisher);
  return (
    storage.subscriptions ?? subscriptionsOfReadOnly?.get(publisher) ?? replaceStorage(publisher)
  );
}

/** An assignment is much quicker than `defineProperty`, but a Proxy would take it for a field. */
function replaceStorage(owner: object): SubscriptionSet | undefined {
  if (mayBeProxy(owner)) return undefined;
  const subscriptions = new SubscriptionSet();
  try {
    (owner as Record<string, unknown>)[STORAGE_KEY] = toValue(owner, subscriptions);
    return subscriptions;
  } catch {
    // The publisher is frozen.
    return undefined;
  }
}

/** Gives subscriptions to any publisher that has none. */
export function createSubscriptions(publisher: object): SubscriptionSet {
  const target = forwardedTo(publisher);
  const owner = unwrapProxy(target);
  // The owner comes first, so that a Proxy sees no write. But it may be a Proxy of a copy.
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

/** Makes a test for this publisher, which also passes its Proxy or the target behind it. */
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
  const isHeir = !Object.hasOwn(publisher, STORAGE_KEY) && prototype?.[STORAGE_KEY] !== undefined;
  return isHeir ? undefined : readStorage(publisher);
}

function toValue(owner: object, subscriptions: SubscriptionSet | undefined): () => Storage {
  const storage = { owner, subscriptions };
  return () => storage;
}

function defineStorage(owner: object, subscriptions: SubscriptionSet | undefined): void {
  const value = toValue(owner, subscriptions);
  try {
    Reflect.defineProperty(owner, STORAGE_KEY, { value, writable: true, configurable: true });
  } catch {
    // Some proxies refuse by throwing. They are then treated like any read-only publisher.
  }
}

/** For a Proxy, the publisher whose property it shows. For any other object, that object. */
function unwrapProxy(publisher: object): object {
  const owner = ownStorageOf(publisher)?.owner ?? publisher;
  return mayBeProxy(publisher) ? owner : publisher;
}

/** A browser can't tell a Proxy from any other object. */
function mayBeProxy(object: object): boolean {
  return util?.types?.isProxy?.(object) ?? true;
}
