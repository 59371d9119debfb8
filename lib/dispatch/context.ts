import { asyncHooks } from '../support/runtime';

/** A value that follows the running code: the part of `AsyncLocalStorage` that blocks use. */
export interface Context<T> {
  getStore(): T | undefined;
  run<R>(store: T, work: () => R): R;
}

/** Whether a context follows the code across its `await`s and timers. */
export const followsAsyncCode = asyncHooks?.AsyncLocalStorage !== undefined;

export function createContext<T>(): Context<T> {
  return followsAsyncCode ? new asyncHooks!.AsyncLocalStorage<T>() : new SynchronousContext<T>();
}

/** On Node 20 and 22 a context slows every promise in the process, until it is switched off. */
export function switchOff(context: Context<unknown>): void {
  if (canSwitchOff) (context as { disable?(): void }).disable?.();
}

const canSwitchOff = followsAsyncCode && isDisableImplemented();

// workerd has the method, but it throws.
function isDisableImplemented(): boolean {
  try {
    new asyncHooks!.AsyncLocalStorage().disable();
    return true;
  } catch {
    return false;
  }
}

class SynchronousContext<T> implements Context<T> {
  private store: T | undefined;

  getStore(): T | undefined {
    return this.store;
  }

  run<R>(store: T, work: () => R): R {
    const outerStore = this.store;
    this.store = store;
    try {
      return work();
    } finally {
      this.store = outerStore;
    }
  }
}
