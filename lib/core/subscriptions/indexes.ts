import type { Subscription } from './subscription';
import {
  byPriority,
  ListCache,
  mergeLists,
  NO_SUBSCRIPTIONS,
  type SubscriptionList,
} from './subscription-list';

// `splice` takes linear time. So a longer group leaves ended members in its array, and later
// removes many at once.
const MAX_SPLICE_LENGTH = 512;

/**
 * A collection of subscriptions that caches their delivery order. Adding and removing take
 * amortized constant time.
 */
export class Group {
  /** How many of the members are active. */
  size = 0;
  /** The members, oldest first. In a long group, ended ones stay until they are the majority. */
  private members: Subscription[] = [];
  private hasPriorities = false;
  private cachedSorted: SubscriptionList | undefined = undefined;

  /** The active members, in delivery order. */
  get sorted(): SubscriptionList {
    return this.cachedSorted === undefined ? this.sortAndCache() : this.cachedSorted;
  }

  /** Returns the members that may hear the event, in delivery order. It scans the whole group. */
  listForEvent(event: string): SubscriptionList {
    const mayHear = (member: Subscription): boolean => member.isActive && member.mayHear(event);
    if (this.members.every(mayHear)) return this.sorted;
    const list = this.members.filter(mayHear);
    return this.hasPriorities ? list.sort(byPriority) : list;
  }

  /** Returns a new array of the active members, oldest first. */
  toArray(): Subscription[] {
    const { members } = this;
    return members.length === this.size ? members.slice() : members.filter(isActive);
  }

  add(subscription: Subscription): void {
    if (subscription.options.priority !== 0) this.hasPriorities = true;
    // V8 allocates 17 elements at the first `push`, and most groups have only one member.
    if (this.members.length === 0) this.members = [subscription];
    else this.members.push(subscription);
    this.size++;
    this.cachedSorted = undefined;
  }

  /** Removes a member that is about to end. */
  remove(subscription: Subscription): void {
    const isMostlyEnded = this.members.length > 2 * this.size;
    if (isMostlyEnded) this.members = this.toArray();
    if (this.members.length <= MAX_SPLICE_LENGTH) {
      this.members.splice(this.members.indexOf(subscription), 1);
    }
    this.size--;
    this.cachedSorted = undefined;
  }

  private sortAndCache(): SubscriptionList {
    const list = this.toArray();
    if (this.hasPriorities) list.sort(byPriority);
    this.cachedSorted = list;
    return list;
  }
}

/** A `Map` or a `WeakMap` of groups. */
interface Groups<Key> {
  get(key: Key): Group | undefined;
  set(key: Key, group: Group): unknown;
  delete(key: Key): unknown;
}

/** Adds a member to the key's group, and creates the group if there is none. */
function addToGroup<Key>(groups: Groups<Key>, key: Key, member: Subscription): void {
  let group = groups.get(key);
  if (group === undefined) {
    group = new Group();
    groups.set(key, group);
  }
  group.add(member);
}

/** Removes a member from the key's group, and deletes the group with its last member. */
function removeFromGroup<Key>(groups: Groups<Key>, key: Key, member: Subscription): void {
  const group = groups.get(key)!;
  if (group.size === 1) groups.delete(key);
  else group.remove(member);
}

function isActive(subscription: Subscription): boolean {
  return subscription.isActive;
}

/** Indexes subscriptions by event name, so that a broadcast needn't scan them all. */
export class EventIndex {
  private readonly byName = new Map<string, Group>();
  /** The subscriptions that list no event names, and so may hear any event. */
  private readonly wildcards = new Group();
  /** Each event's subscriptions merged with the wildcards. It is unused without wildcards. */
  private readonly mergedLists = new ListCache();

  constructor(
    /** Whether a merged list omits the listeners that lack the event's method when it is built. */
    private readonly omitsMissingMethods: boolean,
  ) {}

  add(subscription: Subscription): void {
    const { eventNames } = subscription;
    if (eventNames === undefined) this.wildcards.add(subscription);
    else for (const event of eventNames) addToGroup(this.byName, event, subscription);
    this.invalidateMergedLists(eventNames);
  }

  remove(subscription: Subscription): void {
    const { eventNames } = subscription;
    if (eventNames === undefined) this.wildcards.remove(subscription);
    else for (const event of eventNames) removeFromGroup(this.byName, event, subscription);
    this.invalidateMergedLists(eventNames);
  }

  /** Returns the subscriptions that may hear the event, in delivery order. */
  listForEvent(event: string): SubscriptionList {
    return this.wildcards.size === 0 ? this.namedList(event) : this.mergedList(event);
  }

  /** Whether the event's list is cached, and lacks this subscription. */
  hasCachedListWithout(subscription: Subscription, event: string): boolean {
    return this.mergedLists.get(event)?.includes(subscription) === false;
  }

  /** How many subscriptions may hear the event. */
  count(event: string): number {
    return this.wildcards.size + (this.byName.get(event)?.size ?? 0);
  }

  /** Returns the subscriptions that list this event by name, or for `undefined` the wildcards. */
  groupOf(event: string | undefined): Group | undefined {
    return event === undefined ? this.wildcards : this.byName.get(event);
  }

  private namedList(event: string): SubscriptionList {
    const group = this.byName.get(event);
    return group === undefined ? NO_SUBSCRIPTIONS : group.sorted;
  }

  private mergedList(event: string): SubscriptionList {
    return (
      this.mergedLists.get(event) ?? this.mergedLists.store(event, this.mergeWithWildcards(event))
    );
  }

  private mergeWithWildcards(event: string): SubscriptionList {
    const list = mergeLists(this.namedList(event), this.wildcards.sorted);
    return this.omitsMissingMethods
      ? list.filter((subscription) => subscription.hasFunctionFor(event))
      : list;
  }

  private invalidateMergedLists(events: Iterable<string> | undefined): void {
    if (this.mergedLists.size === 0) return;
    if (events === undefined) this.mergedLists.clear();
    else for (const event of events) this.mergedLists.delete(event);
  }
}

/** Indexes subscriptions by listener and by id, so that unsubscribing needn't scan them all. */
export class ListenerIndex {
  private readonly byListenerOrId = new Map<unknown, Group>();
  // A WeakMap is slower than a Map, so only the listeners with the option `weak` are kept in one.
  private readonly byWeakListener = new WeakMap<object, Group>();

  add(subscription: Subscription): void {
    this.update(addToGroup, subscription);
  }

  remove(subscription: Subscription): void {
    this.update(removeFromGroup, subscription);
  }

  find(listenerOrId: unknown): Subscription[] {
    const strong = this.byListenerOrId.get(listenerOrId)?.toArray() ?? [];
    const weak = this.byWeakListener.get(listenerOrId as object);
    return weak === undefined ? strong : [...strong, ...weak.toArray()];
  }

  /** How many subscriptions a handler has. */
  count(handler: object): number {
    return this.byListenerOrId.get(handler)?.size ?? 0;
  }

  private update(change: typeof addToGroup, subscription: Subscription): void {
    const { listener, options } = subscription;
    const byListener = options.weak ? this.byWeakListener : this.byListenerOrId;
    if (listener !== undefined) change<object>(byListener, listener, subscription);
    if (options.id !== undefined) change(this.byListenerOrId, options.id, subscription);
  }
}
