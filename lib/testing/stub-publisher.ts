/// <reference lib="esnext.disposable" preserve="true" />
import { isPublisher } from '../core/conventions/brands';
import { checkEvent } from '../core/conventions/events';
import { listMethods } from '../core/conventions/listeners';
import { core } from '../core/operations';
import type { ArgsOf, EventName, EventsOf, Publishes } from '../core/types/events';
import { refuse } from '../core/util/checks';
import { describe, nameOf, suggest } from '../core/util/describe';
import { disposable } from '../core/util/runtime';
import { shared } from '../core/util/shared';
import { isAsyncFunction, isFunction, type Callable } from '../core/util/values';
import { registerCleanup } from './isolation';

/** A method that `stubPublisher` has replaced. Call `restore()` to put the real one back. */
export interface Stub extends Disposable {
  /** Puts the real method back. */
  restore(): void;
}

// `MethodStub` has generic methods so that one variable can hold stubs with different result types.
/**
 * What `stubPublisher` returns. The stubbed method's result is `undefined`, unless you call
 * `returns`, `resolves` or `returnsThis`. `R` is the real method's return type.
 */
export interface MethodStub<R> extends Stub {
  /** Makes the stubbed method return this value. */
  returns<Value extends [R]>(...value: Value): Stub;
  /** Makes the stubbed method await the listeners, and then resolve with this value. */
  resolves<Value extends [Awaited<R>]>(...value: Value): Stub;
  /** Makes the stubbed method return its publisher. */
  returnsThis(): Stub;
}

type ResultOfMethod<T, M> = M extends keyof T
  ? T[M] extends (...args: any[]) => infer R
    ? R
    : never
  : never;
type Instance<T> = T extends Publishes ? T : T extends { prototype: infer I } ? I : never;
type MethodOf<T> = { [K in keyof T]: T[K] extends Callable ? K : never }[keyof T] & string;

/** What a stubbed method does besides its broadcast. It may change after the method is made. */
interface Behaviour {
  isAsync: boolean;
  resultFor(publisher: object): unknown;
}

/** Maps each stub method to the function that restores the original. */
const restorers = shared('restorers', new WeakMap<object, () => void>());

/**
 * Replaces a publisher's method with one that only broadcasts the event, with these arguments.
 * Given a class, it does so for all instances. Call `restore()` on the result to put the real
 * method back.
 * @example const stub = stubPublisher(CancelOrder, 'call', 'cancelFailed', 7, 'already shipped');
 * @example stubPublisher(PlaceOrder, 'call', 'orderPlaced', order).resolves(order);
 */
export function stubPublisher<
  T extends Publishes | { prototype: Publishes },
  K extends EventName<EventsOf<T>>,
  M extends MethodOf<Instance<T>> = MethodOf<Instance<T>>,
>(
  target: T,
  method: M,
  event: K,
  ...args: ArgsOf<EventsOf<T>, K>
): MethodStub<ResultOfMethod<Instance<T>, M>> {
  const owner = (isFunction(target) ? target.prototype : target) as Record<string, unknown>;
  if (!isPublisher(owner)) {
    refuse('The target of stubPublisher', 'a publisher or a publisher class', target);
  }
  if (!isFunction(owner[method])) {
    throw new TypeError(
      `${nameOf(owner)} has no method ${describe(method)} to stub.${suggest(String(method), listMethods(owner))}`,
    );
  }
  if (Object.isFrozen(owner)) {
    refuse(
      'The target of stubPublisher',
      'an object that is not frozen',
      target,
      ' Stub its class.',
    );
  }
  checkEvent(event, owner.constructor);

  // A second stub replaces the first, so they can be restored in any order.
  restorers.get(Object.getOwnPropertyDescriptor(owner, method)?.value)?.();
  const original = Object.getOwnPropertyDescriptor(owner, method);
  const behaviour: Behaviour = {
    isAsync: isAsyncFunction(owner[method]),
    resultFor: () => undefined,
  };
  const stub = createStubMethod(event, args, behaviour);
  // A method kept in a field, such as an arrow function, may be called without its instance.
  const value = isFunction(target) ? stub : stub.bind(owner);
  Object.defineProperty(owner, method, {
    value,
    writable: true,
    configurable: true,
    enumerable: original?.enumerable,
  });

  const restore = registerCleanup(() =>
    original ? Object.defineProperty(owner, method, original) : delete owner[method],
  );
  restorers.set(value, restore);
  const changeBehaviour = (change: Partial<Behaviour>): Stub => {
    Object.assign(behaviour, change);
    return handle;
  };
  const handle = disposable(
    {
      restore,
      returns: (result: unknown) => changeBehaviour({ resultFor: () => result }),
      resolves: (result: unknown) => changeBehaviour({ resultFor: () => result, isAsync: true }),
      returnsThis: () => changeBehaviour({ resultFor: (publisher) => publisher }),
    },
    restore,
  );
  return handle;
}

function createStubMethod(event: string, args: unknown[], behaviour: Behaviour): Callable {
  async function broadcastAndAwait(this: object): Promise<unknown> {
    await core.broadcastAsync(this, event, [...args]);
    return behaviour.resultFor(this);
  }
  // The stub of an async method is declared async, since callers may look at that.
  if (behaviour.isAsync) return broadcastAndAwait;

  return function (this: object): unknown {
    if (behaviour.isAsync) return broadcastAndAwait.call(this);
    core.broadcast(this, event, [...args]);
    return behaviour.resultFor(this);
  };
}
