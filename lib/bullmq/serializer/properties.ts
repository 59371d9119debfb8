// Finds an object's own properties, and refuses an object that would lose one in a job.

import { types } from 'node:util';
import { describe, nameOf } from '../../core/util/describe';
import { isEnumerable, isFunction, isString } from '../../core/util/values';
import { hasExtraProperties } from './built-ins';
import { MAX_ARRAY_INDEX } from './devalue';
import { BYTES_PER_VALUE, type SizeBudget, type Traversal } from './traversal';

/** How many positions of a long array are sampled, to tell whether it is nearly all holes. */
const SPARSE_SAMPLE_COUNT = 256;

/** The keys of an object's own properties. */
interface Properties {
  /** The enumerable string keys. */
  readonly fields: string[];
  /** The non-enumerable keys that the caller expected, such as an error's `stack`. */
  readonly hidden: string[];
}

/**
 * Lists an object's own keys, and throws if a property would be lost. Non-enumerable methods may be
 * dropped. With `ignoresMetadata`, so may the non-enumerable metadata that libraries attach.
 */
export function listProperties(
  object: object,
  traversal: Traversal,
  expectedHidden: readonly string[],
  ignoresMetadata = true,
): Properties {
  const fields = Object.keys(object);
  // The keys are counted as they are copied. Failing early avoids listing a huge number of them
  // twice.
  if (fields.length > traversal.budget.remaining) traversal.budget.spend(Infinity);

  const hidden = [];
  for (const key of nonFieldKeys(object, fields)) {
    if (isString(key) && expectedHidden.includes(key)) {
      hidden.push(key);
      continue;
    }
    const canBeDropped = isMethod(object, key) || (ignoresMetadata && isMetadataKey(key));
    if (canBeDropped && !isEnumerable(object, key)) continue;
    if (isString(key)) refuseLostProperty(object, key, traversal);
    traversal.refuse('an object with a symbol as key');
  }
  return { fields, hidden };
}

/** Throws if a built-in object, such as a Date, has been given properties. Its copy has none. */
export function checkHasNoProperties(value: object, className: string, traversal: Traversal): void {
  if (types.isTypedArray(value)) {
    if (hasExtraProperties(value)) refuseLostProperty(value, undefined, traversal);
    return;
  }
  // Some versions of Node keep a URL's state under symbols.
  const isUrl = className.startsWith('URL');
  const [field] = isUrl
    ? Object.keys(value)
    : listProperties(value, traversal, ['lastIndex']).fields;
  if (field !== undefined) refuseLostProperty(value, field, traversal);
}

export function refuseLostProperty(
  value: object,
  key: string | undefined,
  traversal: Traversal,
): never {
  const property = isString(key) ? `a property ${describe(key)}` : 'a property';
  traversal.refuse(`an instance of ${nameOf(value)} with ${property}, which would be lost`);
}

/** Returns an object's non-enumerable string keys, and then its symbols. */
function nonFieldKeys(object: object, fields: string[]): (string | symbol)[] {
  // V8 lists the names and the symbols faster apart than with `Reflect.ownKeys`.
  const names = Object.getOwnPropertyNames(object);
  const symbols = Object.getOwnPropertySymbols(object);
  if (names.length === fields.length) return symbols;

  // The fields come in the same order as the names.
  const hiddenNames = [];
  let nextField = 0;
  for (const name of names) {
    if (name === fields[nextField]) nextField++;
    else hiddenNames.push(name);
  }
  return [...hiddenNames, ...symbols];
}

/** Whether a key looks like a library's bookkeeping, such as Vue's `__ob__` or any symbol. */
function isMetadataKey(key: string | symbol): boolean {
  return !isString(key) || key.startsWith('__');
}

function isMethod(object: object, key: PropertyKey): boolean {
  return isFunction(Object.getOwnPropertyDescriptor(object, key)?.value);
}

/**
 * Throws if an array has more items than can fit. It doesn't list the keys, which would take far
 * more memory than the array does. A long array that is nearly all holes passes.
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

export function isArrayIndex(key: string): boolean {
  return /^(0|[1-9]\d*)$/.test(key) && Number(key) <= MAX_ARRAY_INDEX;
}

function isNearlyEmpty(array: unknown[]): boolean {
  let found = 0;
  for (let sample = 0; sample < SPARSE_SAMPLE_COUNT; sample++) {
    if (Math.floor((array.length * sample) / SPARSE_SAMPLE_COUNT) in array) found++;
  }
  return found < SPARSE_SAMPLE_COUNT / 64;
}
