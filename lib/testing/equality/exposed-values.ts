import { isFunction, isObject, isString } from '../../core/util/values';
import { userPrototypesOf } from './classes';
import { contentsComparatorFor } from './contents';
import { gettersOf, nonEnumerableFieldsOf, type Fields } from './fields';

// An object with private state can be compared only by what it exposes: the results of its getters,
// its iterator, `toJSON`, `toString` and `valueOf`. These are its exposed values.

const NOTHING_EXPOSED = Symbol('nothing exposed');
const TOO_MANY_ITEMS = Symbol('too many items');
const MAX_ITEMS = 100_000;

/** Takes the place of an exposed value whose getter or method threw. */
export class FailedRead {
  constructor(readonly error: unknown) {}
}

/** The standard methods that convert an object to plain data, and how to call each. */
export const CONVERSION_METHODS = new Map<PropertyKey, (value: Fields) => unknown>([
  [Symbol.iterator, readItems],
  ['toJSON', (value) => value.toJSON()],
  ['toString', readText],
  ['valueOf', readPrimitive],
]);

/**
 * Reads an object's exposed values, by property key. Built-in getters are skipped, because they can
 * hide a difference: those of a `Blob` return its size and type, but not its bytes.
 */
export function exposedValuesOf(value: Fields): Map<PropertyKey, unknown> {
  const exposedValues = new Map<PropertyKey, unknown>();
  const add = (key: PropertyKey, read: () => unknown): void => {
    const exposed = tryRead(read);
    if (exposed !== NOTHING_EXPOSED) exposedValues.set(key, exposed);
  };

  for (const [key, read] of CONVERSION_METHODS) {
    if (isFunction(value[key])) add(key, () => read(value));
  }
  for (const key of [...gettersOf(userPrototypesOf(value)), ...nonEnumerableFieldsOf(value)]) {
    add(key, () => readProperty(value, key));
  }
  return exposedValues;
}

/** Whether a value has so many items that its iterator may be infinite. */
export function hasTooManyItems(value: Fields): boolean {
  return isFunction(value[Symbol.iterator]) && tryRead(() => readItems(value)) === TOO_MANY_ITEMS;
}

// A getter may throw in some states, as `value` does on a failed result, so errors are compared
// too.
function tryRead(read: () => unknown): unknown {
  try {
    return read();
  } catch (error) {
    return new FailedRead(error);
  }
}

function readItems(value: Fields): unknown {
  const isOneShotIterator = isFunction(value.next);
  const isComparedByContents = contentsComparatorFor(value) !== undefined;
  if (isOneShotIterator || isComparedByContents) return NOTHING_EXPOSED;
  const items = [];
  for (const item of value as Iterable<unknown>) {
    if (items.length === MAX_ITEMS) return TOO_MANY_ITEMS;
    items.push(item);
  }
  return items;
}

function readText(value: { toString(): unknown }): unknown {
  const text = value.toString();
  return isString(text) && !text.startsWith('[object ') ? text : NOTHING_EXPOSED;
}

function readPrimitive(value: Fields): unknown {
  const primitive = value.valueOf();
  return isObject(primitive) ? NOTHING_EXPOSED : primitive;
}

function readProperty(value: Fields, key: PropertyKey): unknown {
  const exposed = value[key];
  const isOfSameClass = isObject(exposed) && exposed.constructor === value.constructor;
  // A getter such as `negated` returns a new instance each time, so following it would never end.
  return isOfSameClass && value[key] !== exposed ? NOTHING_EXPOSED : exposed;
}
