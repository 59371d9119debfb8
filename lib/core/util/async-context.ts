import { asyncHooks } from './runtime';
import { shared } from './shared';

// Only the entries that need Node import this file.

/** An `AsyncLocalStorage`, or any object that has its methods `getStore` and `run`. */
export interface ContextStorage<T = any> {
  /** Returns the current value, or `undefined` if there is none. */
  getStore(): T | undefined;
  /**
   * Calls the function at once, with `value` as the current value. It must return what the function
   * returns.
   */
  run(value: T, fn: () => any): unknown;
}

/** Storages, by the names under which jobs carry their values. */
export type Storages = ReadonlyMap<string, ContextStorage>;

/** The storages that `carryContext` was given. Every queue puts their values into its jobs. */
export const storagesCarriedInJobs = shared(
  'storagesCarriedInJobs',
  new Map<string, ContextStorage>(),
);

/** The storages that broadcasts capture: a list for each `carryContext` and each Nest application. */
export const storagesCapturedAtBroadcast = shared(
  'storagesCapturedAtBroadcast',
  new Set<readonly ContextStorage[]>(),
);

/** A value for each of some storages, which can be put back into them for the length of a call. */
export class ContextSnapshot {
  constructor(
    private readonly storages: readonly ContextStorage[],
    /** The values, in the order of the storages. By default they are what those hold now. */
    readonly values: readonly unknown[] = storages.map((storage) => storage.getStore()),
  ) {}

  /** Runs the work while each storage holds its value. */
  run<T>(work: () => T): T {
    const { storages, values } = this;
    // A storage that holds the same value already is still run, since the work may change it in place.
    const runFrom = (index: number): T => {
      if (index === storages.length) return work();
      return storages[index].run(values[index], () => runFrom(index + 1)) as T;
    };
    return runFrom(0);
  }
}

// It is made as the package loads, which is before any request, transaction or trace.
const startUp = new asyncHooks.AsyncResource('earshot.start-up');

/** Runs the work outside the caller's async context. */
export function inStartUpContext<T>(work: () => T): T {
  return startUp.runInAsyncScope(work);
}
