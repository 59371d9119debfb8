import { byPriority, type Route } from './route';
import type { Subscription } from './subscription';

/** Some subscriptions and the route through them. Adding and removing take constant time. */
export class Group {
  /** How many of the members are active. */
  size = 0;
  /** Oldest first. Those that have ended stay until the next sweep. */
  private readonly members: Subscription[] = [];
  private hasPriorities = false;
  private cachedRoute: Route | undefined = undefined;

  get route(): Route {
    return this.cachedRoute === undefined ? this.cacheRoute() : this.cachedRoute;
  }

  /** The active members, oldest first. */
  list(): Subscription[] {
    if (this.members.length > this.size) this.sweep();
    return this.members.slice();
  }

  add(subscription: Subscription): void {
    if (subscription.options.priority !== 0) this.hasPriorities = true;
    this.members.push(subscription);
    this.size++;
    this.cachedRoute = undefined;
  }

  /** Notes that a member is about to end. */
  noteRemoval(): void {
    const isMostlyEnded = this.members.length > 2 * this.size;
    if (isMostlyEnded) this.sweep();
    this.size--;
    this.cachedRoute = undefined;
  }

  private cacheRoute(): Route {
    const route = this.list();
    if (this.hasPriorities) route.sort(byPriority);
    this.cachedRoute = route;
    return route;
  }

  private sweep(): void {
    const { members } = this;
    let keptCount = 0;
    for (let i = 0; i < members.length; i++) {
      if (!members[i].isActive) continue;
      if (keptCount < i) members[keptCount] = members[i];
      keptCount++;
    }
    members.length = keptCount;
  }
}

/** A group for each key: a `Map` or a `WeakMap`. */
interface Groups<Key> {
  get(key: Key): Group | undefined;
  set(key: Key, group: Group): unknown;
  delete(key: Key): unknown;
}

/** Adds to the key's group, which is made if there is none. */
export function addToGroup<Key>(groups: Groups<Key>, key: Key, subscription: Subscription): void {
  let group = groups.get(key);
  if (group === undefined) {
    group = new Group();
    groups.set(key, group);
  }
  group.add(subscription);
}

/** Notes that a member of the key's group is ending. An emptied group leaves nothing behind. */
export function removeFromGroup<Key>(groups: Groups<Key>, key: Key): void {
  const group = groups.get(key)!;
  if (group.size === 1) groups.delete(key);
  else group.noteRemoval();
}
