import { markLibraryMethods } from '../conventions/brands';
import { core } from '../operations';
import type { EventClass, EventName, SeveralEvents } from '../types/events';
import type { GlobalListener, GlobalOptions, KnownEvents } from '../types/global-events';
import type { EventNames, HandlerFor } from '../types/listener';
import type { InferredOptions, HandlerOptions, SubscribeOptions } from '../types/options';
import { shared } from '../util/shared';
import type { Callable } from '../util/values';
import { checkNoEvent, checkOneListener } from './extra-arguments';
import { addRemoveListener } from './node-helpers';

/** The type of `globalListeners`. */
export interface GlobalListeners {
  /** Subscribes a listener, or an array of them, to every publisher. */
  subscribe<Members extends PropertyKey, const O = unknown>(
    listeners: GlobalListener<Members, O>,
    options?: GlobalOptions<O>,
  ): this;

  /** Removes a listener, an `id` or an array of them, even if they were subscribed to a class. */
  unsubscribe(listenerOrId: object | string | number | symbol): this;

  /** Subscribes a function to these events of every publisher. Its `this` is the publisher. */
  on<
    const S extends EventName<KnownEvents> | SeveralEvents<KnownEvents> | EventClass,
    const O = unknown,
  >(
    events: S,
    handler: HandlerFor<KnownEvents, S, O>,
    options?: InferredOptions<O, HandlerOptions>,
  ): this;

  /** Like `on`, but removed just before its first call. */
  once<
    const S extends EventName<KnownEvents> | SeveralEvents<KnownEvents> | EventClass,
    const O = unknown,
  >(
    events: S,
    handler: HandlerFor<KnownEvents, S, O>,
    options?: InferredOptions<O, HandlerOptions>,
  ): this;

  /** Removes that function, or all global functions, from the event. */
  off(event: EventNames<KnownEvents> | EventClass, handler?: Callable): this;

  /** The global listeners, in delivery order. */
  listeners(): readonly object[];

  /** Removes all global subscriptions, those made through a class too. */
  clear(): this;
}

/**
 * The listeners that hear every publisher in the process.
 * @example globalListeners.subscribe(new Metrics(), { id: 'metrics' });
 */
export const globalListeners: GlobalListeners = {
  subscribe(listeners: unknown, options?: SubscribeOptions) {
    core.subscribe('global', listeners, options);
    return this;
  },

  unsubscribe(listenerOrId: unknown, ...extraArgs: unknown[]) {
    checkOneListener('global', listenerOrId, extraArgs);
    core.unsubscribe('global', listenerOrId);
    return this;
  },

  on(events, handler, options) {
    core.subscribeHandler('global', events, handler, options);
    return this;
  },

  once(events, handler, options) {
    core.subscribeHandler('global', events, handler, options, true);
    return this;
  },

  off(event, handler) {
    core.unsubscribeHandlers('global', event, handler);
    return this;
  },

  listeners(...args: unknown[]) {
    checkNoEvent(
      'global',
      'globalListeners.listeners',
      args[0],
      "Call a publisher's listeners(event).",
    );
    return core.listGlobalListeners();
  },

  clear(...args: unknown[]) {
    checkNoEvent('global', 'clear', args[0], "Remove one event's handlers with off(event).");
    core.unsubscribeAll('global');
    return this;
  },
};

const instancesOfAllCopies = shared('globalListeners', new WeakSet<object>()).add(globalListeners);
addRemoveListener(globalListeners);
markLibraryMethods(globalListeners);

/** Whether a value is the `globalListeners` of any copy of the package. */
export function isGlobalListeners(value: unknown): boolean {
  return instancesOfAllCopies.has(value as object);
}
