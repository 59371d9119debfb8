import { addToGroup, removeFromGroup, type Group } from './group';
import type { Subscription } from './subscription';

/** Subscriptions by listener and by id, so that removing one takes no search. */
export class ListenerIndex {
  private readonly byListenerOrId = new Map<unknown, Group>();
  // Only where it must be: a WeakMap is slower.
  private readonly byWeakListener = new WeakMap<object, Group>();

  add(subscription: Subscription): void {
    this.update(addToGroup, subscription);
  }

  remove(subscription: Subscription): void {
    this.update(removeFromGroup, subscription);
  }

  find(listenerOrId: unknown): Subscription[] {
    const strong = this.byListenerOrId.get(listenerOrId)?.list() ?? [];
    const weak = this.byWeakListener.get(listenerOrId as object);
    return weak === undefined ? strong : [...strong, ...weak.list()];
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
