import { isFunction, lineage, type Callable } from '../support/values';
import { STORAGE_KEY } from './is-publisher';
import { isLibraryMethod } from './library-methods';
import { exactNames, type MethodNames } from './method-names';

/** The method that answers to these names now. What the language supplies never does. */
export function findMethod(
  listener: object,
  names: MethodNames,
  skipsLibraryMethods: boolean,
): Callable | undefined {
  if (names.mayBeBuiltIn === true || skipsLibraryMethods === true) {
    return findUsersMethod(listener, names, skipsLibraryMethods);
  }
  const method = readMethod(listener, names.preferred);
  if (method !== undefined || names.fallback === undefined) return method;
  return readMethod(listener, names.fallback);
}

/** Which of these names has the method that `findMethod` gives. */
export function nameOfMethod(
  listener: object,
  { preferred, fallback }: MethodNames,
  skipsLibraryMethods: boolean,
): string {
  if (fallback === undefined) return preferred;
  return findMethod(listener, exactNames(preferred), skipsLibraryMethods) ? preferred : fallback;
}

/** The names of the methods that a listener has, inherited ones included. Runs no getter. */
export function listMethods(listener: object): string[] {
  return lineage(listener)
    .flatMap(ownFunctionNames)
    .filter((name) => name !== STORAGE_KEY && !isBuiltIn(listener, name));
}

function readMethod(listener: object, name: string): Callable | undefined {
  const member = (listener as Record<string, unknown>)[name];
  return isFunction(member) ? member : undefined;
}

function findUsersMethod(
  listener: object,
  { preferred, fallback }: MethodNames,
  skipsLibraryMethods: boolean,
): Callable | undefined {
  const read = (name: string | undefined): Callable | undefined => {
    if (name === undefined) return undefined;
    if (name in Function.prototype && isBuiltIn(listener, name)) return undefined;
    const method = readMethod(listener, name);
    if (method === undefined) return undefined;
    const isSkipped = skipsLibraryMethods && isLibraryMethod(listener, name);
    return isSkipped ? undefined : method;
  };
  return read(preferred) ?? read(fallback);
}

function ownFunctionNames(owner: object): string[] {
  return Object.getOwnPropertyNames(owner).filter((name) =>
    isFunction(Object.getOwnPropertyDescriptor(owner, name)!.value),
  );
}

function isBuiltIn(listener: object, name: string): boolean {
  if (name === 'constructor') return true;
  const owners = lineage(listener).filter((owner) => Object.hasOwn(owner, name));
  return owners.every(isBuiltInPrototype);
}

// Object.prototype and Function.prototype are told by shape, to cover those of other realms.
function isBuiltInPrototype(owner: object): boolean {
  if (isFunction(owner)) return !isFunction(Object.getPrototypeOf(owner));
  return Object.hasOwn(owner, '__defineGetter__');
}
