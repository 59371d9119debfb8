import { shared } from '../support/shared';
import { declares } from './declared-events';
import { createList, type SubscriptionList } from './subscription-list';

// A publisher's list sits behind a function, in a non-enumerable own property. Only an own property
// is seen through a Proxy; only a non-enumerable one escapes spreads and deep equality; and the
// function keeps the list out of reach of deep freezing and of proxies that wrap nested objects.
const LIST = shared('list', Symbol('earshot'));

type Holder = () => SubscriptionList;

/** For publishers that were made without their constructor and can't take a property. */
const sealed = shared('sealed', new WeakMap<object, Holder>());

/** The subscriptions that hear every publisher. */
export const globalSubscriptions = shared('global', createList(undefined, true));

/** Gives a publisher its place for subscriptions. Made at once, because a look-up that may have to make it is slower. */
export const equip = (
  publisher: object,
  publisherClass: object,
  list = createList(declares(publisherClass)),
): Holder => {
  const value: Holder = () => list;
  if (!Reflect.defineProperty(publisher, LIST, { value, configurable: true }))
    sealed.set(publisher, value);
  return value;
};

/** The list of a publisher. For a publisher class and for `globalListeners`, the global one. */
export const subscriptionsOf = (target: object): SubscriptionList =>
  (
    (target as Record<symbol, Holder>)[LIST] ??
    sealed.get(target) ??
    equip(target, target.constructor)
  )();
