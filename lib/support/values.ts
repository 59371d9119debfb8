/** Any class, abstract or not. */
export type Class<T = object> = abstract new (...args: any[]) => T;

/** Any function. */
export type Callable = (...args: any[]) => unknown;

export const isString = (value: unknown): value is string => typeof value === 'string';

export const isFunction = (value: unknown): value is Callable => typeof value === 'function';

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  isObject(value) && isFunction(value.then);

/** Whether a value was declared as a class, which shows in its read-only `prototype`. */
export const isClass = (value: unknown): value is Class =>
  isFunction(value) && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;

/** A new array of the array's items, or of the value alone. */
export const toArray = <T>(value: T | readonly T[]): T[] =>
  Array.isArray(value) ? [...value] : [value as T];

/** The object, then each object that it inherits from. */
export const lineage = (object: object | null): object[] =>
  object ? [object, ...lineage(Object.getPrototypeOf(object))] : [];
