import { shared } from '../support/shared';

/** An `AsyncLocalStorage`, or anything with these two of its methods. */
export interface ContextStorage<T = any> {
  getStore(): T | undefined;
  /** Calls the work at once, and returns what that returns. */
  run(value: T, work: () => any): unknown;
}

/** Storages, by the names that jobs carry. */
export type Storages = ReadonlyMap<string, ContextStorage>;

/** What `carryContext` was given, by name. The queue puts their values into jobs. */
export const carriedStorages = shared('carriedStorages', new Map<string, ContextStorage>());

/** The storages that broadcasts capture: those of each `carryContext`, and of each application. */
export const capturedStorages = shared('capturedStorages', new Set<readonly ContextStorage[]>());

/** Each storage, and what it holds now. */
export function valuesOf(storages: readonly ContextStorage[]): [ContextStorage, unknown][] {
  return storages.map((storage) => [storage, storage.getStore()]);
}

/** Runs the work while each storage holds its value. */
export function runWithValues<T>(values: readonly [ContextStorage, unknown][], work: () => T): T {
  const runFrom = (index: number): T => {
    if (index === values.length) return work();
    const [storage, value] = values[index];
    return storage.run(value, () => runFrom(index + 1)) as T;
  };
  return runFrom(0);
}
