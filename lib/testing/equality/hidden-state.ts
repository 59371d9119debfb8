import { types } from 'node:util';
import { privateMembersOf } from '../../core/util/private-members';
import { isFunction, sourceOf } from '../../core/util/values';
import { isBuiltIn, prototypesOf, tagOf, userPrototypesOf } from './classes';
import { contentsComparatorFor } from './contents';
import { CONVERSION_METHODS, exposedValuesOf, FailedRead, hasTooManyItems } from './exposed-values';
import { fieldsOf, hasPublicState } from './fields';

/** Whether a value is known to have state that is neither its fields nor its contents. */
export function hidesState(value: object): boolean {
  return hasBuiltInState(value) || privateFieldsOf(value).length > 0;
}

/** Whether a value is opaque: it has hidden state, and exposes nothing that could be compared. */
export function isOpaque(value: object): boolean {
  if (types.isPromise(value)) return true;
  if (!hidesState(value) || hasPublicState(value) || hasEquals(value)) return false;
  if (hasTooManyItems(value)) return true;
  return hasBuiltInState(value) ? !exposesReadableValue(value) : !exposesPrivateField(value);
}

/** Whether a value can compare itself with another. */
export function hasEquals(value: object): value is { equals(other: unknown): unknown } {
  return 'equals' in value && isFunction(value.equals);
}

function hasBuiltInState(value: object): boolean {
  if (contentsComparatorFor(value) !== undefined || tagOf(value) === 'Arguments') return false;
  const classes = prototypesOf(value).map(({ constructor }) => constructor);
  if (classes.some((type) => isBuiltIn(type) && type.name !== 'Object')) return true;
  // A generator, for example, has built-in state and a tag, but no class.
  return tagOf(value) !== 'Object' && fieldsOf(value).length === 0;
}

// Behind a Proxy, the methods of a `Date` throw the same error whatever its time.
function exposesReadableValue(value: object): boolean {
  return [...exposedValuesOf(value).values()].some((exposed) => !(exposed instanceof FailedRead));
}

// The source must read a private field: a `toString` that returns "[redacted]" exposes nothing.
function exposesPrivateField(value: object): boolean {
  const sources = sourcesOfExposingMembers(userPrototypesOf(value));
  const words = sources.join(' ').match(/#?[\w$]+/g) ?? [];
  const fields = privateFieldsOf(value);
  // A private method's source is unavailable, so a call of one counts as reading a private field.
  return words.some((word) => word.startsWith('#') || fields.includes(word));
}

/** Returns the source of each getter and conversion method, and of every method that they call. */
function sourcesOfExposingMembers(prototypes: object[]): string[] {
  const membersAt = (key: PropertyKey): PropertyDescriptor[] =>
    prototypes.flatMap((prototype) => Object.getOwnPropertyDescriptor(prototype, key) ?? []);
  const sourceAt = (key: PropertyKey): string =>
    membersAt(key)
      .map(({ get, value }) => sourceOf(get ?? value))
      .join(' ');
  const isExposing = (key: PropertyKey): boolean =>
    CONVERSION_METHODS.has(key) || membersAt(key).some(({ get }) => get !== undefined);

  const keys = new Set<PropertyKey>(prototypes.flatMap(Reflect.ownKeys).filter(isExposing));
  // A key that is added here is visited too.
  for (const key of keys) {
    for (const [, called] of sourceAt(key).matchAll(/\bthis\.([\w$]+)\(/g)) {
      if (called !== 'constructor') keys.add(called);
    }
  }
  return [...keys].map(sourceAt);
}

function privateFieldsOf(value: object): string[] {
  return userPrototypesOf(value).flatMap(({ constructor }) => privateMembersOf(constructor).fields);
}
