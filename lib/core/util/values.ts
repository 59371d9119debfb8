/** Any class, abstract or not. */
export type Class<T = object> = abstract new (...args: any[]) => T;

/** Any function. */
export type Callable = (...args: any[]) => unknown;

export function isString(value: unknown): value is string {
  return typeof value === 'string';
}

export function isFunction(value: unknown): value is Callable {
  return typeof value === 'function';
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** Whether a value is an object literal, of any realm, or an object without a prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Whether a value has a method `then`. One that can't be read, such as a revoked Proxy, has none. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  try {
    return isObject(value) && isFunction(value.then);
  } catch {
    return false;
  }
}

/** Whether a value is a `RegExp`, of any realm. */
export function isPattern(value: unknown): value is RegExp {
  return isObject(value) && isString(value.source) && isString(value.flags);
}

/** Whether a value was declared as a class, which shows in its read-only `prototype`. */
export function isClass(value: unknown): value is Class {
  if (!isFunction(value)) return false;
  return Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

/** Whether a function was declared with `async`. */
export function isAsyncFunction(value: Callable): boolean {
  return Object.prototype.toString.call(value) === '[object AsyncFunction]';
}

/** A new array of the array's items, or of the value alone. */
export function toArray<T>(value: T | readonly T[]): T[] {
  return Array.isArray(value) ? [...value] : [value as T];
}

/** The object, then each object that it inherits from. */
export function prototypeChain(object: object | null): object[] {
  const objects = [];
  for (let next = object; next; next = Object.getPrototypeOf(next)) objects.push(next);
  return objects;
}

/** Whether a value is a revoked Proxy, of which nothing can be read. */
export function isRevoked(value: unknown): boolean {
  try {
    // It runs no trap, and throws for nothing else.
    Array.isArray(value);
    return false;
  } catch {
    return true;
  }
}

/** A function's source; `''` for any other value. */
export function sourceOf(value: unknown): string {
  return isFunction(value) ? Function.prototype.toString.call(value) : '';
}

/** Whether a value is a function that the language supplies, in any realm. */
export function isNative(value: unknown): boolean {
  return /\{\s*\[native code\]\s*\}$/.test(sourceOf(value));
}

/** Whether an object has an enumerable own property with that key. */
export function isEnumerable(object: object, key: PropertyKey): boolean {
  return Object.prototype.propertyIsEnumerable.call(object, key);
}

/** Whether a class is one that fake timers or a date mock put in the place of `Date`. */
export function isFakeDate(type: { name?: string } | undefined): boolean {
  return /^(Clock|Mock|Fake)Date$/.test(type?.name ?? '');
}
