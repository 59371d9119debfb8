import { isFunction, isString } from '../util/values';
import { classKeysOf, type ClassKey } from './filters';
import { EventIndex } from './indexes';
import type { Subscription } from './subscription';
import {
  filterByPublisher,
  ListCache,
  mergeLists,
  type SubscriptionList,
} from './subscription-list';
import { SubscriptionSet } from './subscription-set';

/**
 * The subscriptions of `globalListeners` and of publisher classes. They are also indexed by class,
 * so that a broadcast never scans another class's listeners.
 */
class GlobalSubscriptions extends SubscriptionSet {
  /** The subscriptions with no publisher filter, or with one that can't be indexed. */
  private readonly forAnyClass = new EventIndex(true);
  private readonly byPrototype = new WeakMap<object, EventIndex>();
  private readonly byClassName = new Map<string, EventIndex>();
  /** The lists built so far, by publisher class. Any change of the subscriptions discards them. */
  private listsByClass: WeakMap<object, ListCache> | undefined = undefined;
  /** How many subscriptions have a filter that must be run on the publisher at each broadcast. */
  private perPublisherCheckCount = 0;

  override add(subscription: Subscription): void {
    super.add(subscription);
    for (const index of this.indexesOf(subscription)) index.add(subscription);
    if (needsPerPublisherCheck(subscription)) this.perPublisherCheckCount++;
    this.listsByClass = undefined;
  }

  override remove(subscription: Subscription): void {
    for (const index of this.indexesOf(subscription)) index.remove(subscription);
    if (needsPerPublisherCheck(subscription)) this.perPublisherCheckCount--;
    this.listsByClass = undefined;
    super.remove(subscription);
  }

  override listFor(publisher: object, event: string): SubscriptionList {
    if (this.filteredCount === 0) return this.forAnyClass.listForEvent(event);
    const cached = this.listsByClass?.get(publisher.constructor)?.get(event);
    const list = cached ?? this.buildAndCacheList(publisher, event);
    return this.perPublisherCheckCount === 0 ? list : filterByPublisher(list, publisher);
  }

  /**
   * Whether a broadcast would skip a subscription that hears the event. That happens if its listener
   * got the method after the event's list was cached. Asking caches nothing.
   */
  missesMethod(subscription: Subscription, event: string, publisher?: object): boolean {
    if (subscription.isHandler || !subscription.belongsTo(this)) return false;
    const cached = publisher && this.listsByClass?.get(publisher.constructor)?.get(event);
    if (cached !== undefined) return !cached.includes(subscription);
    return this.indexesOf(subscription)
      .filter((index) => publisher === undefined || this.indexesFor(publisher).includes(index))
      .every((index) => index.hasCachedListWithout(subscription, event));
  }

  private buildAndCacheList(publisher: object, event: string): SubscriptionList {
    const list = this.indexesFor(publisher)
      .map((index) => index.listForEvent(event))
      .reduce(mergeLists);

    const publisherClass = publisher.constructor;
    if (!isFunction(publisherClass)) return list;
    this.listsByClass ??= new WeakMap();
    const lists = this.listsByClass.get(publisherClass) ?? new ListCache();
    this.listsByClass.set(publisherClass, lists);
    return lists.store(event, list);
  }

  /** The indexes that a publisher's broadcasts read. */
  private indexesFor(publisher: object): EventIndex[] {
    const ofClasses = classKeysOf(publisher).flatMap((key) => this.findIndex(key) ?? []);
    return [this.forAnyClass, ...ofClasses];
  }

  /** The indexes that hold a subscription. */
  private indexesOf({ options: { publisherFilter } }: Subscription): EventIndex[] {
    if (publisherFilter?.keys === undefined) return [this.forAnyClass];
    return publisherFilter.keys.map((key) => this.findIndex(key) ?? this.createIndex(key));
  }

  private findIndex(key: ClassKey): EventIndex | undefined {
    return isString(key) ? this.byClassName.get(key) : this.byPrototype.get(key);
  }

  private createIndex(key: ClassKey): EventIndex {
    const index = new EventIndex(true);
    if (isString(key)) this.byClassName.set(key, index);
    else this.byPrototype.set(key, index);
    return index;
  }
}

function needsPerPublisherCheck({ options: { publisherFilter } }: Subscription): boolean {
  return publisherFilter !== undefined && !publisherFilter.isFullyIndexed;
}

/** The process's one set of global and class subscriptions. */
export const globalSubscriptions = new GlobalSubscriptions();

/** Returns a function that puts the global subscriptions back as they are now. */
export function saveGlobalSubscriptions(): () => void {
  const oldestFirst = [...globalSubscriptions.list()].sort((a, b) => a.serial - b.serial);
  const restorers = oldestFirst.map((subscription) => subscription.save());
  return () => {
    for (const subscription of globalSubscriptions.list()) subscription.remove();
    for (const restore of restorers) restore();
  };
}
