import { unsubscribeAll } from '../subscription/unsubscribe';
import { refuse } from '../support/check';
import { isObject } from '../support/values';
import type { ArgsOf, EventName } from '../types/events';
import { Publisher } from './publisher';

type EventObject<E> = unknown extends E ? object : Extract<ArgsOf<E, EventName<E>>, [object]>[0];

const eventNameOf = (event: unknown): string => {
  const { eventName, name }: { eventName?: string; name?: string } =
    (isObject(event) && event.constructor) || {};
  if (eventName !== undefined) return eventName;
  if (!name || name === 'Object')
    refuse(
      'An event to dispatch',
      'an instance of a named class',
      event,
      ' Use broadcast(name, ...args) for other values.',
    );
  // A leading acronym goes to lower case whole: URLChanged is urlChanged.
  return name.replace(/^[A-Z]+(?![a-z])|^./, (start) => start.toLowerCase());
};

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
 * @example const bus = new Bus<{ saved(id: number): void }>().on('saved', log); bus.publish('saved', 7);
 */
export class Bus<E = any> extends Publisher<E> {
  /** Another name for `broadcast`. */
  publish<K extends EventName<E>>(event: K, ...args: ArgsOf<E, K>): this {
    return this.broadcast(event, ...args);
  }

  /** Broadcasts the object under its class's `static eventName`, else its name: `PollCreated` as `pollCreated`. */
  dispatch(event: EventObject<E>): this {
    (this as Bus).broadcast(eventNameOf(event), event);
    return this;
  }

  /** Removes all of this bus's own subscriptions. */
  clear(): this {
    unsubscribeAll(this);
    return this;
  }
}
