import { sourceOf } from '../../core/toolkit/reflection';
import { isBuiltIn, prototypesOf, tagOf, usersPrototypesOf } from './classes';
import { comparerFor } from './contents';
import { fieldsOf } from './fields';
import { Thrown, VIEW_METHODS, viewsOf } from './views';

// Private state shows only in a class's source. Each pattern captures the name of a part of it.
const PRIVATE_NAMES = [
  // A private field, but not a private method.
  /\bthis\.(#\w+)\b(?!\s*\()/g,
  // A WeakMap, which is also what TypeScript makes of a private field for older runtimes.
  /(\w+)\.[gs]et\(this\s*[,)]/g,
  // What esbuild, Babel and SWC make of one.
  /(?:__privateAdd|_classPrivateFieldInitSpec|_class_private_field_init)\(this, (?!\w+_instances)(\w+)/g,
];

/** Whether a value is known to have state that is neither its fields nor its contents. */
export function hidesState(value: object): boolean {
  return hasBuiltInState(value) || usersPrototypesOf(value).some(hasPrivateState);
}

/** Whether its views tell of all that state, as far as that can be known. */
export function showsItsState(value: object): boolean {
  if (hasBuiltInState(value) && !hasReadableView(value)) return false;
  return usersPrototypesOf(value).every(readsAllPrivateState);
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

function hasPrivateState(prototype: object): boolean {
  return privateNamesOf(prototype).length > 0;
}

// A `toString` that hides a secret reads nothing, and so is no evidence.
function readsAllPrivateState(prototype: object): boolean {
  const words = new Set(sourcesOfViews(prototype).join(' ').match(/#?\w+/g));
  return privateNamesOf(prototype).every((name) => words.has(name));
}

/** The sources of a class's views, and of the methods of its own that those call in turn. */
function sourcesOfViews(prototype: object): string[] {
  const memberAt = (key: PropertyKey): PropertyDescriptor =>
    Object.getOwnPropertyDescriptor(prototype, key)!;
  const sourceAt = (key: PropertyKey): string => sourceOf(memberAt(key).get ?? memberAt(key).value);
  const isView = (key: PropertyKey): boolean =>
    VIEW_METHODS.has(key) || memberAt(key).get !== undefined;

  const keys = new Set<PropertyKey>(Reflect.ownKeys(prototype).filter(isView));
  // A key that is added here is visited too.
  for (const key of keys) {
    for (const [, called] of sourceAt(key).matchAll(/\bthis\.(\w+)\(/g)) {
      if (called !== 'constructor' && Object.hasOwn(prototype, called)) keys.add(called);
    }
  }
  return [...keys].map(sourceAt);
}

function privateNamesOf(prototype: object): string[] {
  const source = Object.hasOwn(prototype, 'constructor') ? sourceOf(prototype.constructor) : '';
  return PRIVATE_NAMES.flatMap((pattern) => [...source.matchAll(pattern)].map(([, name]) => name));
}
