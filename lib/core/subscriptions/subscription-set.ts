import { offAbort, onAbort } from '../util/signals';
import { EventIndex, Group, ListenerIndex } from './indexes';
import type { Subscription } from './subscription';
import { filterByPublisher, type SubscriptionList } from './subscription-list';

// Most publishers live for one request, and scanning a few subscriptions a few times is faster
// than indexing them. Past these limits an index is built, when it is first needed.
const MAX_UNINDEXED_SIZE = 16;
const MAX_UNINDEXED_LOOKUPS = 32;

/** The subscriptions of one publisher, of one `withListeners` block, or the global ones. */
export class SubscriptionSet {
  private readonly all = new Group();
  private byEvent: EventIndex | undefined = undefined;
  private byListener: ListenerIndex | undefined = undefined;
  private unindexedLookupCount = 0;
  /** How many of the subscriptions have a publisher filter. */
  protected filteredCount = 0;

  get size(): number {
    return this.all.size;
  }

  /** Adds the subscription, in place of any with the same id. */
  add(subscription: Subscription): void {
    const { id } = subscription.options;
    if (id !== undefined) this.find(id)[0]?.remove();
    if (subscription.options.publisherFilter !== undefined) this.filteredCount++;
    this.all.add(subscription);
    this.byEvent?.add(subscription);
    this.byListener?.add(subscription);
    startAutoRemoval(subscription);
  }

  /** Removes an active subscription, and ends it. */
  remove(subscription: Subscription): void {
    if (subscription.options.publisherFilter !== undefined) this.filteredCount--;
    this.all.remove(subscription);
    this.byEvent?.remove(subscription);
    this.byListener?.remove(subscription);
    stopAutoRemoval(subscription);
    subscription.end();
  }

  /** Returns the subscriptions that may hear this event from this publisher, in delivery order. */
  listFor(publisher: object, event: string): SubscriptionList {
    const list = this.listForEvent(event);
    return this.filteredCount === 0 ? list : filterByPublisher(list, publisher);
  }

  /** Returns the subscriptions that may hear the event from any publisher, in delivery order. */
  listForEvent(event: string): SubscriptionList {
    const { byEvent } = this;
    return byEvent === undefined ? this.listWithoutIndex(event) : byEvent.listForEvent(event);
  }

  /** Returns all the subscriptions, in delivery order. */
  list(): SubscriptionList {
    return this.all.sorted;
  }

  /** The subscriptions with that listener or id. */
  find(listenerOrId: unknown): Subscription[] {
    if (this.isLarge) return this.listenerIndex().find(listenerOrId);
    return this.all
      .toArray()
      .filter(({ listener, options }) => listener === listenerOrId || options.id === listenerOrId);
  }

  /** Returns the handler's subscriptions to the event, and possibly its others too. */
  findForEvent(handler: object, event: string): readonly Subscription[] {
    if (!this.isLarge) return this.find(handler);
    // Many handlers may share an event, and many events a handler, so take the shorter list.
    const handlerHasFewer = this.listenerIndex().count(handler) <= this.eventIndex().count(event);
    if (handlerHasFewer) return this.find(handler);
    return this.listForEvent(event).filter((subscription) => subscription.listener === handler);
  }

  /**
   * Returns the subscriptions that list this event by name, or for `undefined` those that list
   * none.
   */
  groupOf(event: string | undefined): Group | undefined {
    return this.eventIndex().groupOf(event);
  }

  private listWithoutIndex(event: string): SubscriptionList {
    this.unindexedLookupCount++;
    const isWorthIndexing = this.isLarge || this.unindexedLookupCount > MAX_UNINDEXED_LOOKUPS;
    if (isWorthIndexing) return this.eventIndex().listForEvent(event);
    return this.all.listForEvent(event);
  }

  private get isLarge(): boolean {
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
    for (const subscription of this.all.toArray()) index.add(subscription);
    return index;
  }
}

// The options `signal` and `weak` remove a subscription from its set automatically.

// The registry is created for the first weak subscription, because some runtimes lack the class.
let finalizationRegistry: FinalizationRegistry<WeakRef<Subscription>> | undefined;

/** Removes the subscription when its signal aborts, or its weak listener is garbage-collected. */
function startAutoRemoval(subscription: Subscription): void {
  const { signal, weak } = subscription.options;
  if (signal !== undefined) onAbort(signal, subscription, () => subscription.remove());
  if (weak) watchCollection(subscription);
}

/** Stops watching the subscription's signal and weak listener, so that neither retains it. */
export function stopAutoRemoval(subscription: Subscription): void {
  const { signal, weak } = subscription.options;
  if (signal !== undefined) offAbort(signal, subscription);
  if (weak) finalizationRegistry?.unregister(subscription);
}

function watchCollection(subscription: Subscription): void {
  finalizationRegistry ??= new FinalizationRegistry(removeIfAlive);
  // A strong reference to the subscription would keep the publisher's other listeners alive.
  finalizationRegistry.register(subscription.listener!, new WeakRef(subscription), subscription);
}

function removeIfAlive(reference: WeakRef<Subscription>): void {
  reference.deref()?.remove();
}
