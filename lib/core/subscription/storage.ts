import { forwardedTo } from '../conventions/is-publisher';
import { canSeeThroughProxies, seeThrough } from '../support/proxy-target';
import { Subscriptions } from './subscriptions';

// A publisher gets its subscriptions when it first needs them, in a non-enumerable own property.
// Only a property is seen through a Proxy, and only a non-enumerable one escapes spreads and deep
// equality. Its value is a function, which keeps them from deep freezing and deep proxies.

const KEY = Symbol('earshot');

/** Gives the subscriptions, unless the publisher that asks has only inherited the property. */
type Keeper = (asking: object) => Subscriptions | undefined;

/** The subscriptions of publishers that refuse the property, such as frozen ones. */
let keptAside: WeakMap<object, Subscriptions> | undefined;

/**
 * Readies a publisher that is being constructed. The property takes time to add, so it waits unless
 * that could part a frozen publisher from its Proxy.
 */
export function initializePublisher(publisher: object): void {
  if (!canSeeThroughProxies) ensureSubscriptions(publisher);
}

/** The publisher's own subscriptions, if it ever had any. Writes nothing. */
export function findSubscriptions(publisher: object): Subscriptions | undefined {
  const keeper = (publisher as { [KEY]?: Keeper })[KEY];
  return keeper?.(publisher) ?? keptAside?.get(identityOf(publisher));
}

/** Makes a test for this publisher, which also passes its Proxy or the target behind it. */
export function recognize(publisher: object): (other: object) => boolean {
  const subscriptions = ensureSubscriptions(publisher);
  return (other) => findSubscriptions(other) === subscriptions;
}

function ensureSubscriptions(publisher: object): Subscriptions {
  return findSubscriptions(publisher) ?? createSubscriptions(publisher);
}

/** Gives subscriptions to a publisher that has none. */
export function createSubscriptions(publisher: object): Subscriptions {
  const subscriptions = new Subscriptions();
  const attachTo = (owner: object): boolean =>
    attach(owner, subscriptions) && findSubscriptions(publisher) === subscriptions;
  // A Proxy may refuse the property, or put it where it doesn't read from.
  const isAttached =
    attachTo(publisher) || attachTo(seeThrough(publisher)) || attachTo(forwardedTo(publisher));
  if (!isAttached) {
    keptAside ??= new WeakMap();
    keptAside.set(identityOf(publisher), subscriptions);
  }
  return subscriptions;
}

function attach(publisher: object, subscriptions: Subscriptions): boolean {
  const keeper: Keeper = (asking) =>
    asking === publisher || !inheritsKeeper(asking) ? subscriptions : undefined;
  try {
    return Reflect.defineProperty(publisher, KEY, { value: keeper, configurable: true });
  } catch {
    // Some proxies refuse by throwing.
    return false;
  }
}

function inheritsKeeper(object: object): boolean {
  return !Object.hasOwn(object, KEY) && KEY in Object(Object.getPrototypeOf(object));
}

function identityOf(publisher: object): object {
  return Object.isExtensible(publisher) ? publisher : seeThrough(publisher);
}
