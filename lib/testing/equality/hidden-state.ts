import { types } from 'node:util';
import { privateMembersOf } from '../../core/util/private-members';
import { isFunction, sourceOf } from '../../core/util/values';
import { isBuiltIn, prototypesOf, tagOf, usersPrototypesOf } from './classes';
import { comparerFor } from './contents';
import { fieldsOf, hasPublicState } from './fields';
import { hasEndlessItems, Thrown, VIEW_METHODS, viewsOf } from './views';

/** Whether a value is known to have state that is neither its fields nor its contents. */
export function hidesState(value: object): boolean {
  return hasBuiltInState(value) || privateFieldsOf(value).length > 0;
}

/** Whether a value hides state, and shows nothing of itself that could be compared. */
export function isOpaque(value: object): boolean {
  if (types.isPromise(value)) return true;
  if (!hidesState(value) || hasPublicState(value) || hasEquals(value)) return false;
  if (hasEndlessItems(value)) return true;
  return hasBuiltInState(value) ? !hasReadableView(value) : !showsPrivateField(value);
}

/** Whether a value can compare itself with another. */
export function hasEquals(value: object): value is { equals(other: unknown): unknown } {
  return 'equals' in value && isFunction(value.equals);
}

function hasBuiltInState(value: object): boolean {
  if (comparerFor(value) !== undefined || tagOf(value) === 'Arguments') return false;
  const classes = prototypesOf(value).map(({ constructor }) => constructor);
  if (classes.some((type) => isBuiltIn(type) && type.name !== 'Object')) return true;
  // Such as a generator, which has no class.
  return tagOf(value) !== 'Object' && fieldsOf(value).length === 0;
}

// Behind a Proxy, the methods of a `Date` throw the same error whatever its time.
function hasReadableView(value: object): boolean {
  return [...viewsOf(value).values()].some((view) => !(view instanceof Thrown));
}

// A `toString` that hides a secret reads nothing, and so shows nothing.
function showsPrivateField(value: object): boolean {
  const sources = sourcesOfViews(usersPrototypesOf(value));
  const words = sources.join(' ').match(/#?[\w$]+/g) ?? [];
  const fields = privateFieldsOf(value);
  // The source of a private method can't be had, but it is there to read them.
  return words.some((word) => word.startsWith('#') || fields.includes(word));
}

/** The sources of the views on these prototypes, and of the methods that those call in turn. */
function sourcesOfViews(prototypes: object[]): string[] {
  const membersAt = (key: PropertyKey): PropertyDescriptor[] =>
    prototypes.flatMap((prototype) => Object.getOwnPropertyDescriptor(prototype, key) ?? []);
  const sourceAt = (key: PropertyKey): string =>
    membersAt(key)
      .map(({ get, value }) => sourceOf(get ?? value))
      .join(' ');
  const isView = (key: PropertyKey): boolean =>
    VIEW_METHODS.has(key) || membersAt(key).some(({ get }) => get !== undefined);

  const keys = new Set<PropertyKey>(prototypes.flatMap(Reflect.ownKeys).filter(isView));
  // A key that is added here is visited too.
  for (const key of keys) {
    for (const [, called] of sourceAt(key).matchAll(/\bthis\.([\w$]+)\(/g)) {
      if (called !== 'constructor') keys.add(called);
    }
  }
  return [...keys].map(sourceAt);
}

function privateFieldsOf(value: object): string[] {
  return usersPrototypesOf(value).flatMap(
    ({ constructor }) => privateMembersOf(constructor).fields,
  );
}
