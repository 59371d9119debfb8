import { forwardedTo, KEEPER } from '../conventions/is-publisher';
import { Subscriptions } from './subscriptions';

// A publisher keeps its subscriptions in a non-enumerable own property. Only a property is seen
// through a Proxy, and only a non-enumerable one escapes spreads and deep equality. Its value is a
// function, which keeps them from deep freezing and deep proxies.

/**
 * Gives the subscriptions, which it makes when they are first needed. It gives none to an object
 * that has only inherited it.
 */
type Keeper = (asking: object, areNeeded: boolean) => Subscriptions | undefined;

type Keeping = { readonly [KEEPER]?: Keeper };

/** The subscriptions of publishers that refuse the property, as one does that its base froze. */
let keptAside: WeakMap<object, Subscriptions> | undefined;

/** Gives a publisher its keeper. Constructors do so, before it can be frozen or proxied. */
export function addKeeper(owner: object): void {
  let subscriptions: Subscriptions | undefined;
  const keeper: Keeper = (asking, areNeeded) => {
    if (asking !== owner && inheritsKeeper(asking)) return undefined;
    if (areNeeded) subscriptions ??= new Subscriptions();
    return subscriptions;
  };
  try {
    Reflect.defineProperty(owner, KEEPER, { value: keeper, configurable: true });
  } catch {
    // Some proxies refuse by throwing. As after any refusal, the subscriptions are kept aside.
  }
}

/** The publisher's own subscriptions, if it ever had any. Writes nothing. */
export function findSubscriptions(publisher: object): Subscriptions | undefined {
  return askKeeper(publisher, false) ?? keptAside?.get(publisher);
}

/** The publisher's own subscriptions, made now if need be; `undefined` if it has no keeper. */
export function obtainSubscriptions(publisher: object): Subscriptions | undefined {
  return askKeeper(publisher, true) ?? keptAside?.get(publisher);
}

/** Gives subscriptions to a publisher that has no keeper. */
export function createSubscriptions(publisher: object): Subscriptions {
  // A Proxy may refuse the property, or put it where it doesn't read from.
  for (const owner of [publisher, forwardedTo(publisher)]) {
    addKeeper(owner);
    const subscriptions = askKeeper(publisher, true);
    if (subscriptions !== undefined) return subscriptions;
  }
  const subscriptions = new Subscriptions();
  keptAside ??= new WeakMap();
  keptAside.set(publisher, subscriptions);
  return subscriptions;
}

/** Makes a test for this publisher, which also passes its Proxy or the target behind it. */
export function recognize(publisher: object): (other: object) => boolean {
  const subscriptions = obtainSubscriptions(publisher) ?? createSubscriptions(publisher);
  return (other) => findSubscriptions(other) === subscriptions;
}

function askKeeper(publisher: Keeping, areNeeded: boolean): Subscriptions | undefined {
  const keeper = publisher[KEEPER];
  return keeper?.(publisher, areNeeded);
}

function inheritsKeeper(object: object): boolean {
  const prototype: Keeping | null = Object.getPrototypeOf(object);
  return !Object.hasOwn(object, KEEPER) && prototype?.[KEEPER] !== undefined;
}
