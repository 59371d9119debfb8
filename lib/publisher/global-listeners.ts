import { toListeners } from '../dispatch/routing';
import { PUBLISHER_STATICS } from '../subscription/check-listener';
import { globalSubscriptions } from '../subscription/storage';
import { candidates } from '../subscription/subscription-list';
import type { Callable } from '../support/values';
import type { Selected, Selector } from '../types/events';
import type { EventNames, Handler } from '../types/listener';
import type { Given, HandlerOptions, SubscribeOptions } from '../types/options';
import { Bus } from './bus';
import { shareGlobals } from './mixin';
import { Publisher } from './publisher';

/** The type of `globalListeners`. */
export interface GlobalListeners {
  /** Subscribes a listener, or an array of them, to every publisher. */
  subscribe(listeners: object | readonly object[], options?: SubscribeOptions): this;

  /** Removes every global subscription of that listener, those made through a class too, or the one with that `id`. */
  unsubscribe(listenerOrId: object | string | number | symbol): this;

  /** Subscribes a function to these events of every publisher. Its `this` is the publisher. */
  on<const S extends Selector, const O = unknown>(
    events: S,
    handler: Handler<any, Selected<any, S>, O>,
    options?: Given<O, HandlerOptions>,
  ): this;

  /** Like `on`, but removed just before its first call. */
  once<const S extends Selector, const O = unknown>(
    events: S,
    handler: Handler<any, Selected<any, S>, O>,
    options?: Given<O, HandlerOptions>,
  ): this;

  /** Removes that function, or all global functions, from the event. */
  off(event: EventNames<any>, handler?: Callable): this;

  /** The global listeners, in delivery order. */
  listeners(): readonly object[];

  /** Removes all global subscriptions, those made through a class too. */
  clear(): this;
}

/**
 * The listeners that hear every publisher in the process.
 * @example globalListeners.subscribe(new Metrics(), { id: 'metrics' });
 */
export const globalListeners = {
  listeners: () => toListeners(candidates(globalSubscriptions)),
  clear: Bus.prototype.clear as unknown,
} as GlobalListeners;

shareGlobals(Publisher, globalListeners, [...PUBLISHER_STATICS, 'once']);
