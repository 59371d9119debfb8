import type { AsyncLocalStorage } from 'node:async_hooks';
import { asyncHooks } from '../support/runtime';
import { isThenable } from '../support/values';
import type { Slot } from './slot';

/** Knows the slot that the running code is in, as far as the runtime allows. */
export interface Context {
  /** Whether it follows the code across its `await`s and timers. */
  readonly followsAsyncCode: boolean;
  current(): Slot | undefined;
  /**
   * Runs the work in the slot. Unless it returns a promise or the slot may linger, the caller
   * closes the slot at once.
   */
  run(slot: Slot, work: () => unknown, mayLinger: boolean): unknown;
  /** Called when no block is open in the process. */
  rest?(): void;
}

export function createContext(): Context {
  if (!asyncHooks?.AsyncLocalStorage) return synchronousContext();
  const storage = new asyncHooks.AsyncLocalStorage<Slot | undefined>();
  return isComplete(storage) ? fullContext(storage) : portableContext(storage);
}

/** For Node, and the runtimes that copy it. */
function fullContext(storage: AsyncLocalStorage<Slot | undefined>): Context {
  return {
    followsAsyncCode: true,
    current: () => storage.getStore(),
    run(slot, work, mayLinger) {
      if (mayLinger) return storage.run(slot, work);
      const outer = storage.getStore();
      storage.enterWith(slot);
      const result = work();
      // A closed slot is as good as the one around it, which saves a costly change of context.
      if (isThenable(result)) storage.enterWith(outer);
      return result;
    },
    // On Node 20 and 22 a storage slows every promise in the process, until it is disabled.
    rest: () => storage.disable(),
  };
}

/** For workerd, whose storage has only `run` and `getStore`. */
function portableContext(storage: AsyncLocalStorage<Slot | undefined>): Context {
  return {
    followsAsyncCode: true,
    current: () => storage.getStore(),
    run: (slot, work) => storage.run(slot, work),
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

// workerd has the other methods too, but they throw.
function isComplete(storage: AsyncLocalStorage<unknown>): boolean {
  try {
    storage.disable();
    return true;
  } catch {
    return false;
  }
}
