import { isFunction, isString } from '../support/values';
import { file, type Change, type Groups } from './groups';
import { methodNames } from './method-names';
import { byPriority, type Route } from './route';
import { listenerOf, methodFor, type Subscription } from './subscription';

// The route cache is bounded in array slots, since event names may be endless and routes long.
const MAX_SLOTS = 2 ** 19;
const SLOTS_PER_ROUTE = 256;

/** The key of all subscriptions. */
export const ALL = true;
/** The key of the subscriptions that name no events. */
export const OPEN_ENDED = false;

/** Tables over a long or much-used list, so that no operation scans all of it. */
export interface Index {
  /** By event name or id; and by listener, weakly. */
  readonly groups: [Groups, Groups];
  /** `false` for an event that reaches nobody. */
  routes: Record<string, Route | false | undefined>;
  slots: number;
  added: number;
}

export const createIndex = (): Index => ({
  groups: [new Map(), new WeakMap()],
  routes: Object.create(null),
  slots: 0,
  added: 0,
});

const forgetRoutes = (index: Index): void => {
  index.routes = Object.create(null);
  index.slots = 0;
};

const groupsFor = (index: Index, key: unknown): Groups => index.groups[+(key === Object(key))];

/** The subscriptions filed under an event, an id, a listener, `ALL` or `OPEN_ENDED`. */
export const lookUp = (index: Index, key: unknown): Set<Subscription> =>
  groupsFor(index, key).get(key) ?? new Set();

/** Adds or deletes a subscription, and forgets the routes that this outdates. */
export const update = (index: Index, change: Change, subscription: Subscription): void => {
  const { events, terms } = subscription;
  const names = isString(events)
    ? [events]
    : !events || isFunction(events)
      ? ([OPEN_ENDED] as const)
      : events;
  subscription.order = index.added++;
  for (const key of [ALL, listenerOf(subscription) ?? ALL, terms.id ?? ALL, ...names])
    file(groupsFor(index, key), key, change, subscription);
  for (const event of names) {
    if (event === OPEN_ENDED) forgetRoutes(index);
    else delete index.routes[event];
  }
};

/** Works out an event's route and caches it. With `prune`, it leaves out listeners that lack the method now. */
export const cacheRoute = (index: Index, event: string, prune: boolean): Route | false => {
  const subscriptions = byPriority(
    [...new Set([...lookUp(index, event), ...lookUp(index, OPEN_ENDED)])]
      .filter((subscription) => !prune || methodFor(subscription, event) !== false)
      .sort((a, b) => a.order - b.order),
  );
  if (index.slots > MAX_SLOTS) forgetRoutes(index);
  index.slots += SLOTS_PER_ROUTE + subscriptions.length;
  return (index.routes[event] = subscriptions.length > 0 && {
    subscriptions,
    names: methodNames(event),
  });
};
