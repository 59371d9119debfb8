import type { Captured } from '../core/operations';
import { isPlainObject } from '../core/support/values';
import { runWithValues, valuesOf, type ContextStorage } from '../core/toolkit/carried';

/** What some storages held at one broadcast. */
export class Snapshot implements Captured {
  private readonly values: [ContextStorage, unknown][];

  constructor(storages: readonly ContextStorage[]) {
    this.values = valuesOf(storages);
  }

  // Even a storage that holds the same value now is run: it may be one that can be changed in place.
  run<T>(work: () => T): T {
    return runWithValues(this.values, work);
  }

  canShareWith(other: Captured): boolean {
    if (!(other instanceof Snapshot) || other.values.length !== this.values.length) return false;
    return this.values.every(([, value], index) => isAlike(value, other.values[index][1]));
  }
}

/** A storage may make a new plain object for each request, or each time that it is read. */
function isAlike(one: any, other: any): boolean {
  if (Object.is(one, other)) return true;
  if (!isPlainObject(one) || !isPlainObject(other)) return false;
  const keys = [...Reflect.ownKeys(one), ...Reflect.ownKeys(other)];
  return keys.every((key) => Object.is(Reflect.get(one, key), Reflect.get(other, key)));
}
