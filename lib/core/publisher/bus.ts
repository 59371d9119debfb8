import { brandAsBus, markLibraryClass } from '../conventions/brands';
import { eventNameOf } from '../conventions/events';
import { core } from '../operations';
import type { ArgsOf, BroadcastArgs, EventClass, EventName, SeveralEvents } from '../types/events';
import type { EventNames, HandlerFor } from '../types/listener';
import type { InferredOptions, HandlerOptions } from '../types/options';
import { refuse } from '../util/checks';
import { describe } from '../util/describe';
import { warnOnce } from '../util/log';
import type { Callable } from '../util/values';
import { checkNoEvent, checkOneEvent } from './extra-arguments';
import { Publisher } from './publisher';

type EventObject<E> = unknown extends E ? object : Extract<ArgsOf<E, EventName<E>>, [object]>[0];

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging */
// This interface merges with the class. It makes `broadcast` public, and lets `on` and `off` take
// event classes, without overriding those methods at run time.
export interface Bus<E = any> {
  /** Calls the event's listeners now, in order. */
  broadcast<K extends EventName<E>>(event: K, ...args: BroadcastArgs<E, K>): this;
  /** Calls the event's listeners in order, awaiting each before the next. */
  broadcastAsync<K extends EventName<E>>(event: K, ...args: BroadcastArgs<E, K>): Promise<void>;

  /** Can't be called: see `Publisher#on`. */
  on(this: never): this;
  /**
   * Subscribes a function to a name, an array of names, a `RegExp` or a predicate; or to a class,
   * whose dispatched instances it then gets. Its `this` is the bus.
   */
  on<const S extends EventName<E> | SeveralEvents<E> | EventClass, const O = unknown>(
    events: S,
    handler: HandlerFor<E, S, O, this>,
    options?: InferredOptions<O, HandlerOptions>,
  ): this;

  /** Can't be called: see `Publisher#on`. */
  off(this: never): this;
  /**
   * Removes that function, or all functions, from the event. This overload repeats `Publisher#off`,
   * so that a union of a bus and a publisher can call it.
   */
  off(event: EventNames<E>, handler?: Callable): this;
  /** Removes that function, or all functions, from the event or the event class. */
  off(event: EventNames<E> | EventClass, handler?: Callable): this;
}

/**
 * A publisher that anyone can broadcast on: an application-wide bus, or an injected dispatcher.
 * @example
 * const bus = new Bus<{ saved(id: number): void }>().on('saved', log);
 * bus.publish('saved', 7);
 */
export class Bus<E = any> extends Publisher<E> {
  /** Another name for `broadcast`. */
  publish<K extends EventName<E>>(event: K, ...args: BroadcastArgs<E, K>): this {
    return this.broadcast<K>(event, ...args);
  }

  /**
   * Broadcasts the object under its class's `static eventName`, or else under the class's name:
   * `PollCreated` as `pollCreated`.
   */
  dispatch(event: EventObject<E>): this;
  dispatch(event: unknown, ...extraArgs: unknown[]): this {
    (this as Bus).broadcast(nameToDispatch(this, event, extraArgs), event);
    return this;
  }

  /** Like `dispatch`, but awaits each listener before it calls the next. */
  dispatchAsync(event: EventObject<E>): Promise<void>;
  async dispatchAsync(event: unknown, ...extraArgs: unknown[]): Promise<void> {
    await (this as Bus).broadcastAsync(nameToDispatch(this, event, extraArgs), event);
  }

  /** Removes all of this bus's own subscriptions. */
  clear(): this;
  clear(...args: unknown[]): this {
    checkNoEvent(this, 'clear', args[0], "Remove one event's handlers with off(event).");
    core.unsubscribeAll(this);
    return this;
  }
}

brandAsBus(Bus.prototype);
markLibraryClass(Bus);

function nameToDispatch(bus: object, event: unknown, extraArgs: unknown[]): string {
  checkOneEvent(bus, event, extraArgs);
  const name = eventNameOf(event) ?? refuseNameless(event);
  warnIfSubscribedByClassName(bus, name, (event as object).constructor.name);
  return name;
}

/** Other emitters are given `UserCreated.name`, but here that event's name is `userCreated`. */
function warnIfSubscribedByClassName(bus: object, event: string, className: string): void {
  if (!core.hasListenerForOtherName(bus, event, className)) return;
  warnOnce(
    `A listener waits for the event ${describe(className)}, but that class is dispatched as ` +
      `${describe(event)}, so it isn't called. Give the class itself in place of its name.`,
  );
}

function refuseNameless(event: unknown): never {
  const advice = ' Use broadcast(name, ...args) for other values.';
  refuse('An event to dispatch', 'an instance of a named class', event, advice);
}
