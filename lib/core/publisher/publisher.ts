import { brandAsPublisher, isPublisher, markLibraryClass } from '../conventions/brands';
import { core } from '../operations';
import type {
  BroadcastArgs,
  EventClass,
  EventName,
  EventsOf,
  EventsOrAny,
  Publishes,
  EventNames,
  Selector,
} from '../types/events';
import type { Handler } from '../types/handler';
import type { ListenerOf, ListenersOf } from '../types/listener-argument';
import type { GivenOptions, Options, HandlerOptions, SubscribeOptions } from '../types/options';
import { checkThis } from '../util/checks';
import type { Callable, Class } from '../util/values';
import { checkOneBase, checkOneListener } from './extra-arguments';
import { mixInto } from './mixin';
import { supportNodeHelpers } from './node-helpers';

type Inherited<Base extends Class> = InstanceType<Base> extends Publishes<infer E> ? E : unknown;

/** What `Publisher.mixin(Base)` returns: the base with the members of `Publisher`. */
export type PublisherMixin<Base extends Class> = Omit<Base, 'prototype'> &
  Pick<typeof Publisher, 'subscribe' | 'unsubscribe' | 'on' | 'off' | 'broadcasts'> &
  (new <E = any>(
    ...args: ConstructorParameters<Base>
  ) => Publisher<Inherited<Base> & E> & InstanceType<Base>);

/**
 * The base of a class that broadcasts events. `E` is an interface with one method for each event.
 * Without it, any event is allowed.
 * @example
 * class CancelOrder extends Publisher<{ orderCancelled(id: number): void }> {
 *   call(id: number): void { this.broadcast('orderCancelled', id); }
 * }
 * new CancelOrder().subscribe(new Mailer()).call(7);
 */
export class Publisher<E = any> {
  /**
   * Lists the class's events, besides those of its base classes, so that they are also checked at run
   * time. Broadcasting or subscribing to any other event then throws an `UnknownEventError`.
   * @example static broadcasts = ['orderCancelled', 'cancelFailed'];
   */
  declare static broadcasts?: readonly string[];

  /** Tells the compiler this publisher's events. It doesn't exist at run time. */
  declare readonly ' events': Publishes<E>[' events'];

  constructor() {
    core.initStorage(this);
  }

  /**
   * Returns a base class that has the members of both `base` and `Publisher`. Use it for a class that
   * must extend another, such as an ORM's model.
   * @example class Order extends Publisher.mixin(Model)<OrderEvents> {}
   */
  static mixin<Base extends Class>(base: Base): PublisherMixin<Base>;
  static mixin(base: Class, ...extraArgs: unknown[]): unknown {
    checkOneBase(base, extraArgs);
    return mixInto(base, Publisher);
  }

  /** Makes mixed-in publishers instances of `Publisher`. Subclasses use the default rule. */
  static [Symbol.hasInstance](value: unknown): boolean {
    if (this === Publisher) return isPublisher(value);
    return Object.prototype.isPrototypeOf.call(this.prototype, value as object);
  }

  /**
   * Subscribes a listener object, or an array of them, to every instance of this class and of its
   * subclasses. Call it once, at start-up.
   * @example CancelOrder.subscribe(new Mailer(), { async: true });
   */
  static subscribe<
    C extends { prototype: Publishes },
    Members extends PropertyKey,
    const O = unknown,
  >(
    this: C,
    listener: ListenersOf<EventsOf<C>, Members, O>,
    options?: Options<Omit<SubscribeOptions<EventsOf<C>>, 'scope'>, O>,
  ): C {
    checkThis(this, 'subscribe');
    core.subscribe(this, listener, options as SubscribeOptions);
    return this;
  }

  /**
   * Removes a listener or a handler that was subscribed to this class. It takes the listener, the `id`
   * of its subscription, or an array of these.
   */
  static unsubscribe<C extends object>(this: C, listenerOrId: object | string | number | symbol): C;
  static unsubscribe(listenerOrId: unknown, ...extraArgs: unknown[]): object {
    checkThis(this, 'unsubscribe');
    checkOneListener(this, listenerOrId, extraArgs);
    core.unsubscribe(this, listenerOrId);
    return this;
  }

  /**
   * Calls a function each time that any instance of this class, or of a subclass, broadcasts the
   * event. The function's `this` is that instance.
   * @example CancelOrder.on('orderCancelled', (id) => metrics.count('cancelled'));
   */
  static on<
    C extends { prototype: Publishes },
    const S extends Selector<EventsOf<C>>,
    const O = unknown,
  >(
    this: C,
    events: S,
    handler: Handler<EventsOf<C>, S, O, C['prototype']>,
    options?: Options<Omit<HandlerOptions, 'scope'>, O>,
  ): C {
    checkThis(this, 'on');
    core.subscribeHandler(this, events, handler, options);
    return this;
  }

  /**
   * Removes a function that this class's `on` has subscribed to the event. Without `handler`, it
   * removes all of them.
   */
  static off<C extends { prototype: Publishes }>(
    this: C,
    event: EventNames<EventsOf<C>>,
    handler?: Callable,
  ): C {
    checkThis(this, 'off');
    core.unsubscribeHandlers(this, event, handler);
    return this;
  }

  /**
   * Subscribes a listener object to this publisher. Each event calls the listener's method of the same
   * name, if it has one. Returns the publisher, so that calls can be chained.
   * @example new CancelOrder().subscribe(new Mailer()).call(7);
   * @example cancelOrder.subscribe(audit, { on: 'orderCancelled', with: 'record' });
   */
  subscribe<Members extends PropertyKey, const O = unknown, Events = E>(
    this: Publishes<Events>,
    listener: ListenerOf<Events, Members, O>,
    options?: Options<SubscribeOptions<EventsOrAny<Events>>, O>,
  ): this;
  subscribe(listener: object, options?: SubscribeOptions): this {
    checkThis(this, 'subscribe');
    core.subscribe(this, listener, options);
    return this;
  }

  /**
   * Removes a listener or a handler from this publisher, for all events. It takes the listener, the
   * `id` of its subscription, or an array of these.
   */
  unsubscribe(listenerOrId: object | string | number | symbol): this;
  unsubscribe(listenerOrId: unknown, ...extraArgs: unknown[]): this {
    checkThis(this, 'unsubscribe');
    checkOneListener(this, listenerOrId, extraArgs);
    core.unsubscribe(this, listenerOrId);
    return this;
  }

  /**
   * Calls a function each time that this publisher broadcasts the event. `events` is a name, an array
   * of names, a `RegExp` or a predicate. The function stays subscribed until `off` removes it.
   * @example cancelOrder.on('orderCancelled', (id) => response.send({ id })).call(7);
   */
  // The handler's type is inferred so that a publisher passes for any emitter, as in RxJS's `fromEvent`.
  on<
    const S extends Selector<E>,
    O = unknown,
    H extends Handler<E, S, O, this> = Handler<E, S, O, this>,
  >(events: S, handler: H): this;
  /**
   * Calls a function each time that this publisher broadcasts the event, as the options say.
   * @example cancelOrder.on('orderCancelled', sendMail, { async: true });
   */
  on<const S extends Selector<E>, const O = object>(
    events: S,
    handler: Handler<E, S, O, this>,
    ...options: GivenOptions<HandlerOptions, O>
  ): this;
  on(events?: unknown, handler?: unknown, options?: unknown): this {
    checkThis(this, 'on');
    core.subscribeHandler(this, events, handler, options as HandlerOptions);
    return this;
  }

  // `once` and `off` accept event classes so that `Bus` can inherit them. With its own signatures, a bus
  // would not be assignable to a `Publisher` of other events, nor callable in a union with one.
  /**
   * Calls a function the next time that this publisher broadcasts the event, and then never again.
   * @example job.once('finished', () => console.log('Done'));
   */
  once<const S extends Selector<E> | EventClass, const O = unknown>(
    events: S,
    handler: Handler<E, S, O, this>,
    options?: Options<HandlerOptions, O>,
  ): this {
    checkThis(this, 'once');
    core.subscribeHandler(this, events, handler, options, true);
    return this;
  }

  /**
   * Removes every function that `on` or `once` has subscribed to the event. Listener objects stay.
   * @example cancelOrder.off('orderCancelled');
   */
  // This overload is generic so that a publisher passes for any emitter, as in RxJS's `fromEvent`.
  off<S extends EventNames<E> | EventClass>(event: S): this;
  /**
   * Removes a function that `on` or `once` has subscribed to the event. It keeps its other events.
   * @example cancelOrder.off('orderCancelled', handler);
   */
  off(event: EventNames<E> | EventClass, handler?: Callable): this;
  off(event: unknown, handler?: Callable): this {
    checkThis(this, 'off');
    core.unsubscribeHandlers(this, event, handler);
    return this;
  }

  /**
   * Returns the listeners and handlers that the event would call, in the order of their calls. Global
   * and temporary ones are included. Without an event, it returns those of all events.
   */
  listeners(event?: EventName<E>): readonly object[] {
    checkThis(this, 'listeners');
    return core.listenersOf(this, event);
  }

  /**
   * Calls the event's listeners now, one after another. It doesn't wait for an async listener. If a
   * listener throws, this throws too, and later listeners aren't called.
   * @example this.broadcast('orderCancelled', id);
   */
  protected broadcast<K extends EventName<E>>(event: K, ...args: BroadcastArgs<E, K>): this {
    checkThis(this, 'broadcast');
    core.broadcast(this, event, args);
    return this;
  }

  /**
   * Calls the event's listeners one after another, and awaits each. If a listener throws or rejects,
   * this rejects, and later listeners aren't called.
   * @example await this.broadcastAsync('orderCancelled', id);
   */
  protected broadcastAsync<K extends EventName<E>>(
    event: K,
    ...args: BroadcastArgs<E, K>
  ): Promise<void> {
    return core.broadcastAsync(this, event, args);
  }
}

brandAsPublisher(Publisher.prototype);
supportNodeHelpers(Publisher);
markLibraryClass(Publisher);
