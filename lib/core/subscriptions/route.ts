import type { Subscription } from './subscription';

/**
 * The subscriptions that an event may reach, in delivery order. A route never changes once made:
 * that is why a subscription added during a broadcast misses it.
 */
export type SubscriptionList = readonly Subscription[];

export const NO_SUBSCRIPTIONS: SubscriptionList = [];

/** The route without the subscriptions whose scope leaves out the publisher. */
export function filterByPublisher(route: SubscriptionList, publisher: object): SubscriptionList {
  return route.filter(({ options: { scope } }) => scope === undefined || scope.covers(publisher));
}

/** One route from two. At equal priority all of the first comes before the second. */
export function concatLists(first: SubscriptionList, second: SubscriptionList): SubscriptionList {
  if (second.length === 0) return first;
  if (first.length === 0) return second;
  const route = concatenate(first, second);
  const isInOrder = byPriority(first[first.length - 1], second[0]) <= 0;
  return isInOrder ? route : route.sort(byPriority);
}

/** One route from two. At equal priority the older comes first. One that is on both comes once. */
export function mergeLists(first: SubscriptionList, second: SubscriptionList): SubscriptionList {
  if (second.length === 0) return first;
  if (first.length === 0) return second;
  return [...new Set(concatenate(first, second))].sort(byPriorityThenAge);
}

/** Sorts higher priorities first. */
export function byPriority(a: Subscription, b: Subscription): number {
  // Subtracting would give NaN for two infinite priorities.
  if (a.options.priority === b.options.priority) return 0;
  return a.options.priority > b.options.priority ? -1 : 1;
}

function byPriorityThenAge(a: Subscription, b: Subscription): number {
  return byPriority(a, b) || a.serial - b.serial;
}

// Quicker than `concat` and spreading, for the short routes of most broadcasts.
function concatenate(first: SubscriptionList, second: SubscriptionList): Subscription[] {
  const route = new Array<Subscription>(first.length + second.length);
  for (let i = 0; i < first.length; i++) route[i] = first[i];
  for (let i = 0; i < second.length; i++) route[first.length + i] = second[i];
  return route;
}
