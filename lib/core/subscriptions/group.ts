import { byPriority, type SubscriptionList } from './route';
import type { Subscription } from './subscription';

// Taking a member out shifts all after it. In a longer group that waits, and is done for many.
const MAX_SHIFTED = 512;

/** Some subscriptions and the route through them. Adding and removing take about constant time. */
export class Group {
  /** How many of the members are active. */
  size = 0;
  /** Oldest first. In a long group, those that have ended stay until they are the majority. */
  private members: Subscription[] = [];
  private hasPriorities = false;
  private cachedRoute: SubscriptionList | undefined = undefined;

  get route(): SubscriptionList {
    return this.cachedRoute === undefined ? this.cacheRoute() : this.cachedRoute;
  }

  /** The part of its route that may hear the event, found by a search. */
  routeOf(event: string): SubscriptionList {
    const mayHear = (member: Subscription): boolean => member.isActive && member.mayHear(event);
    if (this.members.every(mayHear)) return this.route;
    const route = this.members.filter(mayHear);
    return this.hasPriorities ? route.sort(byPriority) : route;
  }

  /** The active members, oldest first. */
  list(): Subscription[] {
    const { members } = this;
    return members.length === this.size ? members.slice() : members.filter(isActive);
  }

  add(subscription: Subscription): void {
    if (subscription.options.priority !== 0) this.hasPriorities = true;
    // A first `push` would make room for 17, and most groups have one member.
    if (this.members.length === 0) this.members = [subscription];
    else this.members.push(subscription);
    this.size++;
    this.cachedRoute = undefined;
  }

  /** Removes a member that is about to end. */
  remove(subscription: Subscription): void {
    const isMostlyEnded = this.members.length > 2 * this.size;
    if (isMostlyEnded) this.members = this.list();
    if (this.members.length <= MAX_SHIFTED) {
      this.members.splice(this.members.indexOf(subscription), 1);
    }
    this.size--;
    this.cachedRoute = undefined;
  }

  private cacheRoute(): SubscriptionList {
    const route = this.list();
    if (this.hasPriorities) route.sort(byPriority);
    this.cachedRoute = route;
    return route;
  }
}

/** A group for each key: a `Map` or a `WeakMap`. */
interface Groups<Key> {
  get(key: Key): Group | undefined;
  set(key: Key, group: Group): unknown;
  delete(key: Key): unknown;
}

/** Adds to the key's group, which is made if there is none. */
export function addToGroup<Key>(groups: Groups<Key>, key: Key, member: Subscription): void {
  let group = groups.get(key);
  if (group === undefined) {
    group = new Group();
    groups.set(key, group);
  }
  group.add(member);
}

/** Removes from the key's group. An emptied group leaves nothing behind. */
export function removeFromGroup<Key>(groups: Groups<Key>, key: Key, member: Subscription): void {
  const group = groups.get(key)!;
  if (group.size === 1) groups.delete(key);
  else group.remove(member);
}

function isActive(subscription: Subscription): boolean {
  return subscription.isActive;
}
