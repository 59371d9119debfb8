import type { Subscription } from './subscription';

/**
 * The subscriptions that an event may reach, in delivery order. A list is never changed once it is
 * built, so a subscription added during a broadcast misses that broadcast.
 */
export type SubscriptionList = readonly Subscription[];

export const NO_SUBSCRIPTIONS: SubscriptionList = [];

/** Leaves out the subscriptions whose publisher filter rejects this publisher. */
export function filterByPublisher(list: SubscriptionList, publisher: object): SubscriptionList {
  return list.filter(
    ({ options: { publisherFilter } }) =>
      publisherFilter === undefined || publisherFilter.covers(publisher),
  );
}

/** Joins two lists by priority. At equal priority, the first list's subscriptions come first. */
export function concatLists(first: SubscriptionList, second: SubscriptionList): SubscriptionList {
  if (second.length === 0) return first;
  if (first.length === 0) return second;
  const list = concatenate(first, second);
  const isInOrder = byPriority(first[first.length - 1], second[0]) <= 0;
  return isInOrder ? list : list.sort(byPriority);
}

/** Joins two lists by priority and then by age, oldest first, and removes duplicates. */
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

// These loops are faster than `concat` or spreading for the short lists of most broadcasts.
function concatenate(first: SubscriptionList, second: SubscriptionList): Subscription[] {
  const list = new Array<Subscription>(first.length + second.length);
  for (let i = 0; i < first.length; i++) list[i] = first[i];
  for (let i = 0; i < second.length; i++) list[first.length + i] = second[i];
  return list;
}

// A program may generate any number of event names, and a list may be long, so both are limited.
const MAX_CACHED_LISTS = 2048;
const MAX_CACHED_SUBSCRIPTIONS = 2 ** 19;

/** A cache of subscription lists by event name. It is cleared when it becomes full. */
export class ListCache extends Map<string, SubscriptionList> {
  private subscriptionCount = 0;

  /** Caches the list, and returns it. */
  store(event: string, list: SubscriptionList): SubscriptionList {
    if (this.size >= MAX_CACHED_LISTS || this.subscriptionCount > MAX_CACHED_SUBSCRIPTIONS) {
      this.clear();
    }
    this.set(event, list);
    this.subscriptionCount += list.length;
    return list;
  }

  override clear(): void {
    super.clear();
    this.subscriptionCount = 0;
  }
}
