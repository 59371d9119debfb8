import { markLibraryClass } from '../conventions/library-methods';
import { core } from '../core';
import { refuse } from '../support/check';
import { isObject } from '../support/values';
import type { ArgsOf, EventName } from '../types/events';
import { checkNoEvent, checkOneArgument } from './extra-arguments';
import { Publisher } from './publisher';

type EventObject<E> = unknown extends E ? object : Extract<ArgsOf<E, EventName<E>>, [object]>[0];

interface EventClass {
  readonly name?: string;
  readonly eventName?: string;
}

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging */
// Makes the inherited methods public, without a second copy of them.
export interface Bus<E = any> {
  /** Calls the event's listeners now, in order. */
  broadcast<K extends EventName<E>>(event: K, ...args: ArgsOf<E, K>): this;
  /** Calls the event's listeners in order, awaiting each before the next. */
  broadcastAsync<K extends EventName<E>>(event: K, ...args: ArgsOf<E, K>): Promise<void>;
}

/**
 * A publisher that anyone can broadcast on: an application-wide bus, or an injected dispatcher.
 * @example
 * const bus = new Bus<{ saved(id: number): void }>().on('saved', log);
 * bus.publish('saved', 7);
 */
export class Bus<E = any> extends Publisher<E> {
  /** Another name for `broadcast`. */
  publish<K extends EventName<E>>(event: K, ...args: ArgsOf<E, K>): this {
    return this.broadcast(event, ...args);
  }

  /**
   * Broadcasts the object under its class's `static eventName`, or else under the class's name:
   * `PollCreated` as `pollCreated`.
   */
  dispatch(event: EventObject<E>): this;
  dispatch(...args: unknown[]): this {
    checkOneArgument('dispatch', args, 'For more, use broadcast(name, ...args).');
    const [event] = args;
    (this as Bus).broadcast(eventNameOf(event), event);
    return this;
  }

  /** Removes all of this bus's own subscriptions. */
  clear(): this;
  clear(...args: unknown[]): this {
    checkNoEvent('clear', args, "Remove one event's handlers with off(event).");
    core.unsubscribeAll(this);
    return this;
  }
}

markLibraryClass(Bus);

function eventNameOf(event: unknown): string {
  const eventClass: EventClass | undefined = isObject(event) ? event.constructor : undefined;
  if (eventClass?.eventName !== undefined) return eventClass.eventName;

  const className = eventClass?.name;
  if (!className || className === 'Object') {
    const advice = ' Use broadcast(name, ...args) for other values.';
    refuse('An event to dispatch', 'an instance of a named class', event, advice);
  }
  // A leading acronym goes to lower case whole: URLChanged is urlChanged.
  return className.replace(/^[A-Z]+(?![a-z])|^./, (start) => start.toLowerCase());
}
