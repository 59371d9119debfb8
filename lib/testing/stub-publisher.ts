/// <reference lib="esnext.disposable" preserve="true" />
import { checkEvent } from '../core/conventions/declared-events';
import { isPublisher } from '../core/conventions/is-publisher';
import { listMethods } from '../core/conventions/methods';
import { core } from '../core/operations';
import { refuse } from '../core/support/check';
import { describe, nameOf } from '../core/support/describe';
import { suggest } from '../core/support/nearest';
import { shared } from '../core/support/shared';
import { isAsyncFunction, isFunction, type Callable } from '../core/support/values';
import { disposable } from '../core/toolkit/disposable';
import type { ArgsOf, EventName, EventsOf, Publishes } from '../core/types/events';
import { untilReset } from './clean-up';

/** A stubbed method, until `restore()`. */
export interface Stub extends Disposable {
  restore(): void;
}

type Instance<T> = T extends Publishes ? T : T extends { prototype: infer I } ? I : never;
type MethodOf<T> = { [K in keyof T]: T[K] extends Callable ? K : never }[keyof T] & string;

/** How to undo each stub, by the function that it put in place. */
const restorers = shared('restorers', new WeakMap<object, () => void>());

/**
 * Makes a method of a publisher, or of all instances of a class, do nothing but broadcast the
 * event.
 * @example using stub = stubPublisher(CancelOrder, 'call', 'cancelFailed', 7, 'already shipped');
 */
export function stubPublisher<
  T extends Publishes | { prototype: Publishes },
  K extends EventName<EventsOf<T>>,
>(target: T, method: MethodOf<Instance<T>>, event: K, ...args: ArgsOf<EventsOf<T>, K>): Stub {
  const owner = (isFunction(target) ? target.prototype : target) as Record<string, unknown>;
  if (!isPublisher(owner)) refuse('What to stub', 'a publisher or a publisher class', target);
  if (!isFunction(owner[method])) {
    throw new TypeError(
      `${nameOf(owner)} has no method ${describe(method)} to stub.${suggest(String(method), listMethods(owner))}`,
    );
  }
  checkEvent(event, owner.constructor);

  // A second stub replaces the first, so they can be restored in any order.
  restorers.get(Object.getOwnPropertyDescriptor(owner, method)?.value)?.();
  const original = Object.getOwnPropertyDescriptor(owner, method);
  const stub = isAsyncFunction(owner[method] as Callable)
    ? async function (this: object) {
        await core.broadcastAsync(this, event, [...args]);
      }
    : function (this: object) {
        core.broadcast(this, event, [...args]);
      };
  // A method kept in a field, such as an arrow function, may be called without its instance.
  const value = isFunction(target) ? stub : stub.bind(owner);
  Object.defineProperty(owner, method, {
    value,
    writable: true,
    configurable: true,
    enumerable: original?.enumerable,
  });

  const restore = untilReset(() =>
    original ? Object.defineProperty(owner, method, original) : delete owner[method],
  );
  restorers.set(value, restore);
  return disposable({ restore }, restore);
}
