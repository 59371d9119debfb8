import { BYTES_PER_VALUE, type SizeBudget } from './size-budget';

const SAMPLES = 256;
const MAX_INDEX = 2 ** 32 - 2;

/**
 * Refuses an array with more items than can fit, without listing its keys, which would take far
 * more memory than the array does. A long array may be nearly empty, and is then let pass.
 */
export function checkItemCount(array: unknown[], budget: SizeBudget): void {
  const maxItems = budget.remaining / BYTES_PER_VALUE;
  if (array.length <= maxItems || isNearlyEmpty(array)) return;
  let count = 0;
  for (let i = 0; i < array.length && count <= maxItems; i++) {
    if (i in array) count++;
  }
  if (count > maxItems) budget.spend(Infinity);
}

/** An array of that length without items. */
export function emptyArray(length: number): unknown[] {
  const array: unknown[] = [];
  // After a far index V8 keeps only the items. Otherwise it would allocate the whole length.
  array[MAX_INDEX] = undefined;
  delete array[MAX_INDEX];
  array.length = length;
  return array;
}

export function isIndex(key: string): boolean {
  return /^(0|[1-9]\d*)$/.test(key) && Number(key) <= MAX_INDEX;
}

function isNearlyEmpty(array: unknown[]): boolean {
  let found = 0;
  for (let sample = 0; sample < SAMPLES; sample++) {
    if (Math.floor((array.length * sample) / SAMPLES) in array) found++;
  }
  return found < SAMPLES / 64;
}
