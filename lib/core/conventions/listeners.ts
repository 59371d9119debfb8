import { refuse } from '../util/checks';
import { nameOf } from '../util/describe';
import {
  isClass,
  isFunction,
  isObject,
  isPattern,
  isString,
  isThenable,
  prototypeChain,
  type Callable,
} from '../util/values';
import { isLibraryMethod, STORAGE_KEY } from './brands';
import { exactNames, type MethodNames } from './method-names';

/** Finds a listener's method by these names. Built-in methods, such as `toString`, never count. */
export function findMethod(
  listener: object,
  names: MethodNames,
  skipsLibraryMethods: boolean,
): Callable | undefined {
  if (names.mayBeBuiltIn === true || skipsLibraryMethods === true) {
    return findUserDefinedMethod(listener, names, skipsLibraryMethods);
  }
  const method = readMethod(listener, names.preferred);
  if (method !== undefined || names.fallback === undefined) return method;
  return readMethod(listener, names.fallback);
}

/** Returns the name, preferred or fallback, under which `findMethod` finds the method. */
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
  return prototypeChain(listener)
    .flatMap(ownFunctionNames)
    .filter((name) => name !== STORAGE_KEY && !isBuiltIn(listener, name));
}

function readMethod(listener: object, name: string): Callable | undefined {
  const member = (listener as Record<string, unknown>)[name];
  return isFunction(member) ? member : undefined;
}

function findUserDefinedMethod(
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
  const owners = prototypeChain(listener).filter((owner) => Object.hasOwn(owner, name));
  return owners.every(isBuiltInPrototype);
}

// Object.prototype and Function.prototype are recognized by shape, to cover other realms too.
function isBuiltInPrototype(owner: object): boolean {
  if (isFunction(owner)) return !isFunction(Object.getPrototypeOf(owner));
  return Object.hasOwn(owner, '__defineGetter__');
}

/** Every publisher class has these static methods, so they don't make it a listener. */
const PUBLISHER_STATICS = ['mixin', 'subscribe', 'unsubscribe', 'on', 'off', 'removeListener'];

/** Throws for anything but an object, or a class with static methods. */
export function checkListener(listener: unknown): asserts listener is object {
  if (isListener(listener)) return;
  refuse('A listener', 'an object or a class with static methods', listener, adviceFor(listener));
}

/** Throws for `subscribe('saved', handler)` and the like, which were meant for `on`. */
export function checkNotMeantForOn(listeners: unknown, options: unknown): void {
  if (!isFunction(options) || !looksLikeEvents(listeners)) return;
  const advice = ' Subscribe a function to events with on(events, handler).';
  refuse('A listener', 'an object or a class with static methods', listeners, advice);
}

function isListener(value: unknown): boolean {
  if (isObject(value)) return !Array.isArray(value) && !isThenable(value);
  return isClass(value) && listMethods(value).some((name) => !PUBLISHER_STATICS.includes(name));
}

function looksLikeEvents(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(isString);
  return isString(value) || isPattern(value);
}

function adviceFor(value: unknown): string {
  if (isClass(value)) return ` Did you mean new ${nameOf(value)}()?`;
  if (isFunction(value)) return ' Subscribe a function with on(event, handler).';
  if (isThenable(value)) return ' It is a promise: await it first.';
  return '';
}
