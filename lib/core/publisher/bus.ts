import { brandAsBus, markLibraryClass } from '../conventions/brands';
import { eventNameOf } from '../conventions/events';
import { core } from '../operations';
import type { ArgsOf, BroadcastArgs, EventClass, EventName, Selector } from '../types/events';
import type { Handler } from '../types/handler';
import type { GivenOptions, HandlerOptions } from '../types/options';
import { checkThis, refuse } from '../util/checks';
import { describe } from '../util/describe';
import { warnOnce } from '../util/log';
import { checkClearArguments, checkOneEvent } from './extra-arguments';
import { Publisher } from './publisher';

type EventObject<E> = unknown extends E ? object : Extract<ArgsOf<E, EventName<E>>, [object]>[0];

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging */
// This interface merges with the class. It makes `broadcast` public, and lets `on` take
// event classes, without overriding those methods at run time.
export interface Bus<E = any> {
  /**
   * Calls the event's listeners now, one after another. It doesn't wait for an async listener. If a
   * listener throws, this throws too, and later listeners aren't called.
   * @example bus.broadcast('orderCancelled', id);
   */
  broadcast<K extends EventName<E>>(event: K, ...args: BroadcastArgs<E, K>): this;
  /**
   * Calls the event's listeners one after another, and awaits each. If a listener throws or rejects,
   * this rejects, and later listeners aren't called.
   * @example await bus.broadcastAsync('orderCancelled', id);
   */
  broadcastAsync<K extends EventName<E>>(event: K, ...args: BroadcastArgs<E, K>): Promise<void>;

  /**
   * Calls a function each time that this bus broadcasts the event. `events` is a name, an array of
   * names, a `RegExp`, a predicate, or a class whose instances are given to `dispatch`.
   * @example bus.on('orderCancelled', (id) => console.log(id));
   * @example bus.on(PollCreated, (event) => console.log(event.id));
   */
  on<
    const S extends Selector<E> | EventClass,
    O = unknown,
    H extends Handler<E, S, O, this> = Handler<E, S, O, this>,
  >(
    events: S,
    handler: H,
  ): this;
  /**
   * Calls a function each time that this bus broadcasts the event, as the options say.
   * @example bus.on('orderCancelled', sendMail, { async: true });
   */
  on<const S extends Selector<E> | EventClass, const O = object>(
    events: S,
    handler: Handler<E, S, O, this>,
    ...options: GivenOptions<HandlerOptions, O>
  ): this;
}

/**
 * A publisher whose `broadcast` is public, so that any code can broadcast on it. Use it where you
 * would share one `EventEmitter`.
 * @example
 * const bus = new Bus<{ saved(id: number): void }>().on('saved', log);
 * bus.publish('saved', 7);
 */
export class Bus<E = any> extends Publisher<E> {
  /** Calls the event's listeners now, one after another. It is another name for `broadcast`. */
  publish<K extends EventName<E>>(event: K, ...args: BroadcastArgs<E, K>): this {
    checkThis(this, 'publish');
    return this.broadcast<K>(event, ...args);
  }

  /**
   * Broadcasts an object as an event, whose only argument it is. The event's name is its class's
   * `static eventName`, or else the class's name in camelCase.
   * @example bus.dispatch(new PollCreated(7)); // Calls the listeners' method pollCreated.
   */
  dispatch(event: EventObject<E>): this;
  dispatch(event: unknown, ...extraArgs: unknown[]): this {
    checkThis(this, 'dispatch');
    (this as Bus).broadcast(nameToDispatch(this, event, extraArgs), event);
    return this;
  }

  /**
   * Broadcasts an object as an event that is named after its class, and awaits each listener before it
   * calls the next.
   * @example await bus.dispatchAsync(new PollCreated(7));
   */
  dispatchAsync(event: EventObject<E>): Promise<void>;
  async dispatchAsync(event: unknown, ...extraArgs: unknown[]): Promise<void> {
    checkThis(this, 'dispatchAsync');
    await (this as Bus).broadcastAsync(nameToDispatch(this, event, extraArgs), event);
  }

  /** Removes all listeners and handlers from this bus. Global and class listeners stay. */
  clear(): this;
  clear(...args: unknown[]): this {
    checkThis(this, 'clear');
    checkClearArguments(this, args);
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
