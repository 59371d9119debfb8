import { isFunction } from '../support/values';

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
