import { brandAsPublisher, isPublisher, markLibraryClass } from '../conventions/brands';
import { core } from '../operations';
import type {
  BroadcastArgs,
  EventClass,
  EventName,
  EventsOf,
  EventsTag,
  Publishes,
  SeveralEvents,
} from '../types/events';
import type { EventNames, ValidListener, HandlerFor, Listener } from '../types/listener';
import type { InferredOptions, HandlerOptions, SubscribeOptions } from '../types/options';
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
 * A class that broadcasts the events `E`: an interface with one method per event.
 * @example
 * class CancelOrder extends Publisher<{ orderCancelled(id: number): void }> {
 *   call(id: number): void { this.broadcast('orderCancelled', id); }
 * }
 * new CancelOrder().subscribe(new Mailer()).call(7);
 */
export class Publisher<E = any> {
  /** This class's events, added to its ancestors'. If given, others throw `UnknownEventError`. */
  declare static broadcasts?: readonly string[];

  /** Carries `E` for the compiler. It isn't there at run time. */
  declare readonly '~events': EventsTag<E>;

  constructor() {
    core.initStorage(this);
  }

  /**
   * Makes a publisher of a class that has another base.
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

  /** Subscribes a listener, or an array of them, to every instance of this class or a subclass. */
  static subscribe<
    C extends { prototype: Publishes },
    Members extends PropertyKey,
    const O = unknown,
  >(
    this: C,
    listener: ValidListener<Members, EventsOf<C>, O> | readonly Listener<EventsOf<C>, O>[],
    options?: InferredOptions<O, Omit<SubscribeOptions<EventsOf<C>>, 'scope'>>,
  ): C {
    core.subscribe(this, listener, options as SubscribeOptions);
    return this;
  }

  /** Removes what was subscribed to this class: a listener, an id, or an array of them. */
  static unsubscribe<C extends object>(this: C, listenerOrId: object | string | number | symbol): C;
  static unsubscribe(listenerOrId: unknown, ...extraArgs: unknown[]): object {
    checkOneListener(this, listenerOrId, extraArgs);
    core.unsubscribe(this, listenerOrId);
    return this;
  }

  /** Subscribes a function to every instance of this class or a subclass, which is its `this`. */
  static on<
    C extends { prototype: Publishes },
    const S extends EventName<EventsOf<C>> | SeveralEvents<EventsOf<C>>,
    const O = unknown,
  >(
    this: C,
    events: S,
    handler: HandlerFor<EventsOf<C>, S, O, C['prototype']>,
    options?: InferredOptions<O, Omit<HandlerOptions, 'scope'>>,
  ): C {
    core.subscribeHandler(this, events, handler, options);
    return this;
  }

  /** Removes that function, or all functions, that were subscribed to this class's event. */
  static off<C extends { prototype: Publishes }>(
    this: C,
    event: EventNames<EventsOf<C>>,
    handler?: Callable,
  ): C {
    core.unsubscribeHandlers(this, event, handler);
    return this;
  }

  /**
   * Subscribes an object, or a class with static methods. An event calls the method of the same
   * name.
   */
  subscribe<Members extends PropertyKey, const O = unknown, Events = E>(
    this: Publishes<Events>,
    listener: ValidListener<Members, Events, O>,
    options?: InferredOptions<O, SubscribeOptions<NoInfer<Events>>>,
  ): this;
  subscribe(listener: object, options?: SubscribeOptions): this {
    core.subscribe(this, listener, options);
    return this;
  }

  /** Removes every subscription of that listener, handler or `id`, or of an array of them. */
  unsubscribe(listenerOrId: object | string | number | symbol): this;
  unsubscribe(listenerOrId: unknown, ...extraArgs: unknown[]): this {
    checkOneListener(this, listenerOrId, extraArgs);
    core.unsubscribe(this, listenerOrId);
    return this;
  }

  /** Can't be called. It lets a typed publisher pass for any emitter, as in RxJS's `fromEvent`. */
  on(this: never): this;
  /**
   * Subscribes a function to a name, an array of names, a `RegExp` or a predicate. Its `this` is
   * the publisher.
   */
  on<const S extends EventName<E> | SeveralEvents<E>, const O = unknown>(
    events: S,
    handler: HandlerFor<E, S, O, this>,
    options?: InferredOptions<O, HandlerOptions>,
  ): this;
  on(events?: unknown, handler?: unknown, options?: HandlerOptions): this {
    core.subscribeHandler(this, events, handler, options);
    return this;
  }

  // `once` accepts event classes here so that `Bus` can inherit it. With its own signature, a bus
  // would not be assignable to a `Publisher` of other events, nor callable in a union with one.
  /** Like `on`, but removed just before its first call. */
  once<const S extends EventName<E> | SeveralEvents<E> | EventClass, const O = unknown>(
    events: S,
    handler: HandlerFor<E, S, O, this>,
    options?: InferredOptions<O, HandlerOptions>,
  ): this {
    core.subscribeHandler(this, events, handler, options, true);
    return this;
  }

  /** Can't be called: see `on`. */
  off(this: never): this;
  /** Removes that function, or all functions, from the event. Their other events stay. */
  off(event: EventNames<E>, handler?: Callable): this;
  off(event?: EventNames<E>, handler?: Callable): this {
    core.unsubscribeHandlers(this, event, handler);
    return this;
  }

  /** The local, global and temporary listeners of the event, or of any, in delivery order. */
  listeners(event?: EventName<E>): readonly object[] {
    return core.listenersOf(this, event);
  }

  /** Calls the event's listeners now, in order. */
  protected broadcast<K extends EventName<E>>(event: K, ...args: BroadcastArgs<E, K>): this {
    core.broadcast(this, event, args);
    return this;
  }

  /** Calls the event's listeners in order, awaiting each before the next. */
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
