import { isLibraryMethod } from '../core/conventions/brands';
import { listMethods } from '../core/conventions/listeners';
import type { Callable, Class } from '../core/util/values';

// Objects that stand for an instance which doesn't exist yet, or not in this process. Each shares
// the prototype of its class, so that `instanceof` works, and logs show the class's name.

/** Lists the methods of a listener class that an event may call. */
export function methodNamesOf({ prototype }: Class): string[] {
  return listMethods(prototype).filter((name) => !isLibraryMethod(prototype, name));
}

/** Creates an object that forwards each call to the real instance, which may be created later. */
export function createLazyProxy<T extends object>(type: Class<T>, findReal: () => T): T {
  const keys = Reflect.ownKeys(type.prototype).filter((key) => key !== 'constructor');
  return createProxy(type, keys, (key, args) => {
    const real = findReal() as Record<PropertyKey, Callable>;
    return real[key](...args);
  });
}

/** Creates an object whose methods with these keys go to `call`. */
export function createProxy<T, Key extends PropertyKey>(
  type: Class<T>,
  keys: readonly Key[],
  call: (key: Key, args: unknown[]) => unknown,
): T {
  const proxy = Object.create(type.prototype);
  for (const key of keys) {
    const value = (...args: unknown[]): unknown => call(key, args);
    Object.defineProperty(proxy, key, { value, writable: true, configurable: true });
  }
  return proxy;
}
