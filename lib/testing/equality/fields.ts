import { types } from 'node:util';
import { STORAGE_KEY } from '../../core/conventions/brands';
import { isEnumerable, isString } from '../../core/util/values';
import { isBuiltIn, prototypesOf } from './classes';
import { contentsComparatorFor, type EqualityFn } from './contents';

/** An object whose properties may be read by any key. */
export type Fields = Record<PropertyKey, any>;

/** Whether the actual value has the expected one's fields, and no other enumerable one. */
export function sameFields(actual: Fields, expected: Fields, same: EqualityFn): boolean {
  const expectedKeys = new Set(fieldsOf(expected));
  if (!fieldsOf(actual).every((key) => expectedKeys.has(key))) return false;
  return [...expectedKeys].every(
    (key) => hasField(actual, key) && same(actual[key], expected[key]),
  );
}

/** The keys of a value's own enumerable properties, without those that are its contents. */
export function fieldsOf(value: object): PropertyKey[] {
  const keys = Reflect.ownKeys(value).filter((key) => isEnumerable(value, key));
  if (types.isTypedArray(value)) return keys.slice(value.length);
  // Older versions of Node keep their own classes' state, and caches of it, under symbols.
  return isRuntimeObject(value) ? keys.filter(isString) : keys;
}

/** Whether a value has fields or contents. */
export function hasPublicState(value: object): boolean {
  return fieldsOf(value).length > 0 || contentsComparatorFor(value) !== undefined;
}

/** The keys of the non-enumerable properties of a value that has nothing else to compare. */
export function nonEnumerableFieldsOf(value: object): string[] {
  if (hasPublicState(value)) return [];
  return Object.getOwnPropertyNames(value).filter((name) => name !== STORAGE_KEY);
}

/** The keys of the getters on these prototypes. */
export function gettersOf(prototypes: object[]): PropertyKey[] {
  return prototypes.flatMap((prototype) =>
    Object.getOwnPropertyNames(prototype).filter(
      (key) => Object.getOwnPropertyDescriptor(prototype, key)!.get,
    ),
  );
}

function hasField(value: object, key: PropertyKey): boolean {
  return Object.hasOwn(value, key) || gettersOf(prototypesOf(value)).includes(key);
}

function isRuntimeObject(value: object): boolean {
  if (!(Symbol.toStringTag in value)) return false;
  return prototypesOf(value).some(({ constructor }) => isBuiltIn(constructor));
}
