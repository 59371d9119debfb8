import { EventIndex } from './event-index';
import { Group } from './group';
import { unwatch, watch } from './lifetime';
import { ListenerIndex } from './listener-index';
import { filterByPublisher, type SubscriptionList } from './route';
import type { Subscription } from './subscription';

// Most publishers live for one request, and looking through a few subscriptions a few times is
// quicker than indexing them. Past these limits an index is built, when it is first needed.
const MAX_UNINDEXED_SIZE = 16;
const MAX_UNINDEXED_ROUTES = 32;

/** The subscriptions of one publisher, of one `withListeners` block, or the global ones. */
export class SubscriptionSet {
  private readonly all = new Group();
  private byEvent: EventIndex | undefined = undefined;
  private byListener: ListenerIndex | undefined = undefined;
  private unindexedRouteCount = 0;
  protected scopedCount = 0;

  get size(): number {
    return this.all.size;
  }

  /** Adds the subscription, in place of any with the same id. */
  add(subscription: Subscription): void {
    const { id } = subscription.options;
    if (id !== undefined) this.find(id)[0]?.remove();
    if (subscription.options.scope !== undefined) this.scopedCount++;
    this.all.add(subscription);
    this.byEvent?.add(subscription);
    this.byListener?.add(subscription);
    watch(subscription);
  }

  /** Removes an active subscription, and ends it. */
  remove(subscription: Subscription): void {
    if (subscription.options.scope !== undefined) this.scopedCount--;
    this.all.remove(subscription);
    this.byEvent?.remove(subscription);
    this.byListener?.remove(subscription);
    unwatch(subscription);
    subscription.end();
  }

  /** The subscriptions that cover the publisher and may hear the event, in delivery order. */
  listFor(publisher: object, event: string): SubscriptionList {
    const route = this.routeOfEvent(event);
    return this.scopedCount === 0 ? route : filterByPublisher(route, publisher);
  }

  /** The same, whatever their scope. */
  routeOfEvent(event: string): SubscriptionList {
    const { byEvent } = this;
    return byEvent === undefined ? this.routeWithoutIndex(event) : byEvent.listFor(event);
  }

  /** All of them, in delivery order. */
  list(): SubscriptionList {
    return this.all.route;
  }

  /** The subscriptions with that listener or id. */
  find(listenerOrId: unknown): Subscription[] {
    if (this.isLong) return this.listenerIndex().find(listenerOrId);
    return this.all
      .list()
      .filter(({ listener, options }) => listener === listenerOrId || options.id === listenerOrId);
  }

  /** At least those of the handler's subscriptions that hear the event. */
  findForEvent(handler: object, event: string): readonly Subscription[] {
    if (!this.isLong) return this.find(handler);
    // Many handlers may share an event, and many events a handler, so take the shorter list.
    const handlerHasFewer = this.listenerIndex().count(handler) <= this.eventIndex().count(event);
    if (handlerHasFewer) return this.find(handler);
    return this.routeOfEvent(event).filter((subscription) => subscription.listener === handler);
  }

  /** Those that name the event, or without one those that name none. */
  groupOf(event: string | undefined): Group | undefined {
    return this.eventIndex().groupOf(event);
  }

  private routeWithoutIndex(event: string): SubscriptionList {
    this.unindexedRouteCount++;
    const isWorthIndexing = this.isLong || this.unindexedRouteCount > MAX_UNINDEXED_ROUTES;
    if (isWorthIndexing) return this.eventIndex().listFor(event);
    return this.all.routeOf(event);
  }

  private get isLong(): boolean {
    return this.all.size > MAX_UNINDEXED_SIZE;
  }

  private eventIndex(): EventIndex {
    this.byEvent ??= this.fill(new EventIndex(false));
    return this.byEvent;
  }

  private listenerIndex(): ListenerIndex {
    this.byListener ??= this.fill(new ListenerIndex());
    return this.byListener;
  }

  private fill<Index extends EventIndex | ListenerIndex>(index: Index): Index {
    for (const subscription of this.all.list()) index.add(subscription);
    return index;
  }
}
