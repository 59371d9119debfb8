import { isFunction, isString } from '../util/values';
import { EventIndex } from './event-index';
import { filterByPublisher, mergeLists, type SubscriptionList } from './route';
import { ListCache } from './route-cache';
import { classKeysOf, type ClassKey } from './scope';
import type { Subscription } from './subscription';
import { SubscriptionSet } from './subscriptions';

/**
 * The subscriptions of `globalListeners` and of publisher classes. They are also indexed by class,
 * so that a broadcast never meets another class's listeners.
 */
class GlobalSubscriptions extends SubscriptionSet {
  /** Those without a scope, and those whose scope has no keys. */
  private readonly forAnyClass = new EventIndex(true);
  private readonly byPrototype = new WeakMap<object, EventIndex>();
  private readonly byClassName = new Map<string, EventIndex>();
  /** Forgotten at each change. */
  private routesByClass: WeakMap<object, ListCache> | undefined = undefined;
  private askedScopeCount = 0;

  override add(subscription: Subscription): void {
    super.add(subscription);
    for (const index of this.indexesOf(subscription)) index.add(subscription);
    if (mustBeAsked(subscription)) this.askedScopeCount++;
    this.routesByClass = undefined;
  }

  override remove(subscription: Subscription): void {
    for (const index of this.indexesOf(subscription)) index.remove(subscription);
    if (mustBeAsked(subscription)) this.askedScopeCount--;
    this.routesByClass = undefined;
    super.remove(subscription);
  }

  override listFor(publisher: object, event: string): SubscriptionList {
    if (this.scopedCount === 0) return this.forAnyClass.listFor(event);
    const cached = this.routesByClass?.get(publisher.constructor)?.get(event);
    const route = cached ?? this.cacheRoute(publisher, event);
    return this.askedScopeCount === 0 ? route : filterByPublisher(route, publisher);
  }

  private cacheRoute(publisher: object, event: string): SubscriptionList {
    const route = classKeysOf(publisher)
      .flatMap((key) => this.findIndex(key) ?? [])
      .map((index) => index.listFor(event))
      .reduce(mergeLists, this.forAnyClass.listFor(event));

    const publisherClass = publisher.constructor;
    if (!isFunction(publisherClass)) return route;
    this.routesByClass ??= new WeakMap();
    const routes = this.routesByClass.get(publisherClass) ?? new ListCache();
    this.routesByClass.set(publisherClass, routes);
    return routes.keep(event, route);
  }

  private indexesOf({ options: { scope } }: Subscription): EventIndex[] {
    if (scope?.keys === undefined) return [this.forAnyClass];
    return scope.keys.map((key) => this.findIndex(key) ?? this.createIndex(key));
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

/** Whether its scope must be asked about each publisher. */
function mustBeAsked({ options: { scope } }: Subscription): boolean {
  return scope !== undefined && !scope.isToldByKeys;
}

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
