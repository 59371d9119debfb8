import { unwatch, watch } from './lifetime';
import { methodNames } from './method-names';
import { byPriority, type Route } from './route';
import { listenerOf, type Subscription } from './subscription';
import { ALL, cacheRoute, createIndex, lookUp, update, type Index } from './subscription-index';
import { PLAIN } from './terms';

// Most publishers live for one request, and scanning a few subscriptions beats building tables.
// A list that passes either limit is indexed for good.
const MAX_SCANNED = 16;
const MAX_SCANS = 32;

/** The subscriptions of one publisher, of one `withListeners` block, or the global ones. */
export interface SubscriptionList {
  /** The publisher's class, if that declares its events. */
  readonly declaring: object | undefined;
  readonly isGlobal: boolean;
  size: number;
  /** How often `scanned` was handed to a route or sorted. */
  scans: number;
  /** Until there is an index: all of the list, in delivery order. */
  scanned: Subscription[] | undefined;
  index: Index | undefined;
  remove(subscription: Subscription): void;
}

// A literal and not a class: V8 allocates it in line, and one is made per request.
export const createList = (declaring?: object, isGlobal = false): SubscriptionList => ({
  declaring,
  isGlobal,
  size: 0,
  scans: isGlobal ? MAX_SCANS : 0,
  scanned: undefined,
  index: undefined,
  remove,
});

/** Adds the subscription, in place of any with the same id, and returns it. */
export const add = (list: SubscriptionList, subscription: Subscription): Subscription => {
  // Until its first scan no route holds the array and no priority orders it, so it can just grow.
  if (subscription.terms !== PLAIN || list.scans > 0 || list.size >= MAX_SCANNED)
    insert(list, subscription);
  else if (list.size++ === 0) list.scanned = [subscription];
  else list.scanned!.push(subscription);
  return subscription;
};

const insert = (list: SubscriptionList, subscription: Subscription): void => {
  const { signal, id } = subscription.terms;
  if (signal?.aborted) return void (subscription.held = undefined);
  if (id !== undefined) named(list, id).forEach(remove);
  watch(subscription);
  if (++list.scans > MAX_SCANS || list.index || list.size >= MAX_SCANNED)
    update(indexOf(list), 'add', subscription);
  else list.scanned = byPriority([...candidates(list), subscription]);
  list.size++;
};

const remove = (subscription: Subscription): void => {
  const list = subscription.list as SubscriptionList;
  if (!subscription.held) return;
  list.size--;
  if (list.index) update(list.index, 'delete', subscription);
  list.scanned &&= list.scanned.filter((other) => other !== subscription);
  unwatch(subscription);
  subscription.held = subscription.plain = undefined;
};

const indexOf = (list: SubscriptionList): Index => {
  const index = (list.index ??= createIndex());
  for (const subscription of list.scanned ?? []) update(index, 'add', subscription);
  list.scanned = undefined;
  return index;
};

/** At least the subscriptions filed under a key of the index; by default, all. */
export const candidates = (list: SubscriptionList, key: unknown = ALL): Set<Subscription> =>
  list.index ? lookUp(list.index, key) : new Set(list.scanned);

/** The subscriptions with that listener or id. */
export const named = (list: SubscriptionList, key: unknown): Subscription[] =>
  [...candidates(list, key)].filter(
    (subscription) => listenerOf(subscription) === key || subscription.terms.id === key,
  );

/** The route of an event; `false` when it is sure to reach nobody. */
export const routeIn = (list: SubscriptionList, event: string): Route | false =>
  list.size > 0 && (list.index?.routes[event] ?? makeRoute(list, event));

const makeRoute = (list: SubscriptionList, event: string): Route | false =>
  list.scanned && list.scans++ < MAX_SCANS
    ? { subscriptions: list.scanned, names: methodNames(event) }
    : cacheRoute(indexOf(list), event, list.isGlobal);
