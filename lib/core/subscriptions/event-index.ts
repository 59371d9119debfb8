import { addToGroup, Group, removeFromGroup } from './group';
import { mergeLists, NO_SUBSCRIPTIONS, type SubscriptionList } from './route';
import { ListCache } from './route-cache';
import type { Subscription } from './subscription';

/** Subscriptions by event, so that a route takes no search. */
export class EventIndex {
  private readonly named = new Map<string, Group>();
  /** The subscriptions that name no events, and so may hear any. */
  private readonly openEnded = new Group();
  /** Used only while there are open-ended subscriptions. Otherwise each group has its route. */
  private readonly mixedRoutes = new ListCache();

  constructor(
    /** Whether a route leaves out the listeners that lack the method at the time it is made. */
    private readonly isPruned: boolean,
  ) {}

  add(subscription: Subscription): void {
    const { eventNames } = subscription;
    if (eventNames === undefined) this.openEnded.add(subscription);
    else for (const event of eventNames) addToGroup(this.named, event, subscription);
    this.forgetRoutes(eventNames);
  }

  remove(subscription: Subscription): void {
    const { eventNames } = subscription;
    if (eventNames === undefined) this.openEnded.remove(subscription);
    else for (const event of eventNames) removeFromGroup(this.named, event, subscription);
    this.forgetRoutes(eventNames);
  }

  listFor(event: string): SubscriptionList {
    return this.openEnded.size === 0 ? this.namedRoute(event) : this.mixedRoute(event);
  }

  /** How many subscriptions may hear the event. */
  count(event: string): number {
    return this.openEnded.size + (this.named.get(event)?.size ?? 0);
  }

  /** The subscriptions that name the event, or without one those that name none. */
  groupOf(event: string | undefined): Group | undefined {
    return event === undefined ? this.openEnded : this.named.get(event);
  }

  private namedRoute(event: string): SubscriptionList {
    const group = this.named.get(event);
    return group === undefined ? NO_SUBSCRIPTIONS : group.route;
  }

  private mixedRoute(event: string): SubscriptionList {
    return this.mixedRoutes.get(event) ?? this.mixedRoutes.keep(event, this.mix(event));
  }

  private mix(event: string): SubscriptionList {
    const route = mergeLists(this.namedRoute(event), this.openEnded.route);
    return this.isPruned
      ? route.filter((subscription) => subscription.hasFunctionFor(event))
      : route;
  }

  private forgetRoutes(events: Iterable<string> | undefined): void {
    if (this.mixedRoutes.size === 0) return;
    if (events === undefined) this.mixedRoutes.clear();
    else for (const event of events) this.mixedRoutes.delete(event);
  }
}
