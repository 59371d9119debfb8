import type { AsyncLocalStorage } from 'node:async_hooks';
import { asyncHooks } from '../util/runtime';
import type { Slot } from './slot';

/** Knows the slot that the running code is in, as far as the runtime allows. */
export interface Context {
  /** Whether it follows the code across its `await`s and timers. */
  readonly followsAsyncCode: boolean;
  current(): Slot | undefined;
  run(slot: Slot, work: () => unknown): unknown;
  /** Called when no block is open in the process. */
  rest?(): void;
}

export function createContext(): Context {
  if (!asyncHooks?.AsyncLocalStorage) return synchronousContext();
  return asynchronousContext(new asyncHooks.AsyncLocalStorage());
}

/** For Node, and the runtimes that copy it. */
function asynchronousContext(storage: AsyncLocalStorage<Slot>): Context {
  const canRest = canBeDisabled(storage);
  return {
    followsAsyncCode: true,
    current: () => storage.getStore(),
    run: (slot, work) => storage.run(slot, work),
    rest() {
      // On Node 20 and 22 a storage slows every promise in the process, until it is disabled.
      if (canRest) storage.disable();
    },
  };
}

/** For browsers. */
function synchronousContext(): Context {
  let current: Slot | undefined;
  return {
    followsAsyncCode: false,
    current: () => current,
    run(slot, work) {
      const outer = current;
      current = slot;
      try {
        return work();
      } finally {
        current = outer;
      }
    },
  };
}

// workerd has the method too, but it throws.
function canBeDisabled(storage: AsyncLocalStorage<unknown>): boolean {
  try {
    storage.disable();
    return true;
  } catch {
    return false;
  }
}
