import { broadcast, broadcastAsync } from '../dispatch/broadcast';
import { listenersOf } from '../dispatch/routing';
import { PUBLISHER_STATICS } from '../subscription/check-listener';
import { equip } from '../subscription/storage';
import { subscribe, subscribeHandler } from '../subscription/subscribe';
import { unsubscribe, unsubscribeHandlers } from '../subscription/unsubscribe';
import type { Callable, Class } from '../support/values';
import type {
  ArgsOf,
  EventName,
  EventsOf,
  EventsTag,
  Publishes,
  Selected,
  Selector,
} from '../types/events';
import type { EventNames, Fitting, Handler, Listener } from '../types/listener';
import type { Given, HandlerOptions, SubscribeOptions } from '../types/options';
import { BRAND, isPublisher, mixInto, shareGlobals } from './mixin';

type Inherited<Base extends Class> = InstanceType<Base> extends Publishes<infer E> ? E : unknown;

/** What `Publisher.mixin(Base)` returns: the base with the members of `Publisher`, awaiting its events. */
export type PublisherMixin<Base extends Class> = Omit<Base, 'prototype'> &
  Pick<typeof Publisher, 'subscribe' | 'unsubscribe' | 'on' | 'off' | 'broadcasts'> &
  (new <E = any>(
    ...args: ConstructorParameters<Base>
  ) => Publisher<Inherited<Base> & E> & InstanceType<Base>);

/**
 * A class that broadcasts the events `E`: an interface with one method per event.
 * @example
 * class CancelOrder extends Publisher<{ orderCancelled(id: number): void }> {
 *   call(id: number): void { this.broadcast('orderCancelled', id); }
 * }
 * new CancelOrder().subscribe(new Mailer()).call(7);
 */
export class Publisher<E = any> {
  /** The events of this class, added to its ancestors'. If given, any other throws `UnknownEventError`. */
  declare static broadcasts?: readonly string[];

  /** Carries `E` for the compiler. At run time it only marks a publisher. */
  declare readonly '~events': EventsTag<E>;

  constructor() {
    equip(this, new.target);
  }

  /**
   * Makes a publisher of a class that has another base.
   * @example class Order extends Publisher.mixin(Model)<OrderEvents> {}
   */
  static mixin<Base extends Class>(base: Base): PublisherMixin<Base> {
    return mixInto(base, Publisher) as PublisherMixin<Base> & Class;
  }

  /** Makes mixed-in publishers instances of `Publisher`. For subclasses `instanceof` keeps its ordinary meaning. */
  static [Symbol.hasInstance](value: unknown): boolean {
    return this === Publisher
      ? isPublisher(value)
      : {}.isPrototypeOf.call(this.prototype, value as object);
  }

  /** Subscribes a listener, or an array of them, to every instance of this class and its subclasses. */
  declare static subscribe: <
    C extends { prototype: Publishes },
    Members extends PropertyKey,
    const O = unknown,
  >(
    this: C,
    listener: Fitting<Members, EventsOf<C>, O> | readonly Listener<EventsOf<C>, O>[],
    options?: Given<O, Omit<SubscribeOptions<EventsOf<C>>, 'scope'>>,
  ) => C;

  /** Removes a listener, or the subscription with that id, that was subscribed to this class. */
  declare static unsubscribe: <C extends object>(
    this: C,
    listenerOrId: object | string | number | symbol,
  ) => C;

  /** Subscribes a function to every instance of this class and its subclasses. Its `this` is the instance. */
  declare static on: <
    C extends { prototype: Publishes },
    const S extends Selector<EventsOf<C>>,
    const O = unknown,
  >(
    this: C,
    events: S,
    handler: Handler<EventsOf<C>, Selected<EventsOf<C>, S>, O, C['prototype']>,
    options?: Given<O, Omit<HandlerOptions, 'scope'>>,
  ) => C;

  /** Removes that function, or all functions, that were subscribed to this class's event. */
  declare static off: <C extends { prototype: Publishes }>(
    this: C,
    event: EventNames<EventsOf<C>>,
    handler?: Callable,
  ) => C;

  /** Subscribes an object, or a class with static methods. Each event calls its method of that name. */
  subscribe<Members extends PropertyKey, const O = unknown, Events = E>(
    this: Publishes<Events>,
    listener: Fitting<Members, NoInfer<Events>, O>,
    options?: Given<O, SubscribeOptions<NoInfer<Events>>>,
  ): this;
  subscribe(listener: object, options?: SubscribeOptions): this {
    subscribe(this, listener, options);
    return this;
  }

  /** Removes every subscription of that listener or handler, or the one with that `id`. */
  unsubscribe(listenerOrId: object | string | number | symbol): this {
    unsubscribe(this, listenerOrId);
    return this;
  }

  /** Can't be called. It lets a typed publisher pass where any string may be the event, as in RxJS's `fromEvent`. */
  on(this: never): this;
  /** Subscribes a function to a name, an array of names, a `RegExp` or a predicate. Its `this` is the publisher. */
  on<const S extends Selector<E>, const O = unknown>(
    events: S,
    handler: Handler<E, Selected<E, S>, O, this>,
    options?: Given<O, HandlerOptions>,
  ): this;
  on(events?: unknown, handler?: unknown, options?: HandlerOptions): this {
    subscribeHandler(this, events, handler, options);
    return this;
  }

  /** Like `on`, but removed just before its first call. */
  once<const S extends Selector<E>, const O = unknown>(
    events: S,
    handler: Handler<E, Selected<E, S>, O, this>,
    options?: Given<O, HandlerOptions>,
  ): this {
    subscribeHandler(this, events, handler, options, true);
    return this;
  }

  /** Can't be called: see `on`. */
  off(this: never): this;
  /** Removes that function, or all functions, from the event. Their other events stay. */
  off(event: EventNames<E>, handler?: Callable): this;
  off(event?: EventNames<E>, handler?: Callable): this {
    unsubscribeHandlers(this, event!, handler);
    return this;
  }

  /** The local, global and temporary listeners of the event, or of any, in delivery order. */
  listeners(event?: EventName<E>): readonly object[] {
    return listenersOf(this, event);
  }

  /** Calls the event's listeners now, in order. */
  protected broadcast<K extends EventName<E>>(event: K, ...args: ArgsOf<E, K>): this {
    broadcast(this, event, ...args);
    return this;
  }

  /** Calls the event's listeners in order, awaiting each before the next. */
  protected broadcastAsync<K extends EventName<E>>(event: K, ...args: ArgsOf<E, K>): Promise<void> {
    return broadcastAsync(this, event, args);
  }
}

shareGlobals(Publisher, Publisher, PUBLISHER_STATICS);

Object.defineProperty(Publisher.prototype, BRAND, { value: true });
