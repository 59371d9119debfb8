import { markLibraryMethods } from '../conventions/brands';
import { core } from '../operations';
import type { EventClass, EventName, EventNames, Selector } from '../types/events';
import type { GlobalListener, GlobalOptions, KnownEvents } from '../types/global-events';
import type { Handler } from '../types/handler';
import type { Options, HandlerOptions, SubscribeOptions } from '../types/options';
import { shared } from '../util/shared';
import { isString, type Callable } from '../util/values';
import { checkClearArguments, checkNoEvent, checkOneListener } from './extra-arguments';
import { addRemoveListener } from './node-helpers';

/** The type of `globalListeners`. */
export interface GlobalListeners {
  /**
   * Subscribes a listener object, or an array of them, to every publisher in the process. Each event
   * calls the listener's method of the same name, if it has one.
   * @example globalListeners.subscribe(new Metrics());
   */
  subscribe<Members extends PropertyKey, const O = unknown>(
    listeners: GlobalListener<Members, O>,
    options?: GlobalOptions<O>,
  ): this;

  /**
   * Removes a global or class listener. It takes the listener, the `id` of its subscription, or an
   * array of these.
   */
  unsubscribe(listenerOrId: object | string | number | symbol): this;

  /**
   * Calls a function each time that any publisher broadcasts the event. The function's `this` is that
   * publisher.
   * @example globalListeners.on(/Failed$/, (id) => log.warn(id));
   */
  on<const S extends Selector<KnownEvents> | EventClass, const O = unknown>(
    events: S,
    handler: Handler<KnownEvents, S, O>,
    options?: Options<HandlerOptions, O>,
  ): this;

  /** Calls a function the next time that any publisher broadcasts the event, and then never again. */
  once<const S extends Selector<KnownEvents> | EventClass, const O = unknown>(
    events: S,
    handler: Handler<KnownEvents, S, O>,
    options?: Options<HandlerOptions, O>,
  ): this;

  /**
   * Removes a function from the event, also if it was subscribed to a class. Without `handler`, it
   * removes all of the event's global and class handlers.
   */
  off(event: EventNames<KnownEvents> | EventClass, handler?: Callable): this;

  /**
   * Returns the global and class listeners that the event would call, in the order of their calls.
   * Without an event, it returns all of them.
   */
  listeners(event?: EventName<KnownEvents>): readonly object[];

  /** Removes all global and class listeners. */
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

  listeners(...[event]: unknown[]) {
    if (isString(event)) return core.listGlobalListeners(event);
    checkNoEvent(
      'global',
      'listeners takes the name of one event',
      event,
      'Call it for each name.',
    );
    return core.listGlobalListeners();
  },

  clear(...args: unknown[]) {
    checkClearArguments('global', args);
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
