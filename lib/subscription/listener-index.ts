import { isFunction, isObject } from '../support/values';
import { addToGroup, removeFromGroup, type Group } from './group';
import type { Subscription } from './subscription';

/** Subscriptions by listener and by id, so that removing one takes no search. */
export class ListenerIndex {
  // Weakly, for the option `weak`.
  private readonly byListener = new WeakMap<object, Group>();
  private readonly byId = new Map<unknown, Group>();

  add(subscription: Subscription): void {
    const { listener, options } = subscription;
    if (listener !== undefined) addToGroup(this.byListener, listener, subscription);
    if (options.id !== undefined) addToGroup(this.byId, options.id, subscription);
  }

  remove({ listener, options }: Subscription): void {
    if (listener !== undefined) removeFromGroup(this.byListener, listener);
    if (options.id !== undefined) removeFromGroup(this.byId, options.id);
  }

  get(listenerOrId: unknown): Group | undefined {
    const isListener = isObject(listenerOrId) || isFunction(listenerOrId);
    return isListener ? this.byListener.get(listenerOrId) : this.byId.get(listenerOrId);
  }
}
