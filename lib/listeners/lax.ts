import { isLibraryMethod } from '../core/conventions/brands';
import { checkListener, listMethods } from '../core/conventions/listeners';
import { camelCase } from '../core/conventions/method-names';
import { placeholderResults } from '../core/conventions/results';
import { shared } from '../core/util/shared';
import { isFunction } from '../core/util/values';

/**
 * What `lax` returns. It is the listener `L`, on which you may also call any method that it lacks.
 */
export type Lax<L> = L & { readonly [method: string]: (...args: any[]) => any };

const originals = shared('laxOriginals', new WeakMap<object, object>());

function missingMethod(): [] {
  const results: [] = [];
  placeholderResults.add(results);
  return results;
}

/**
 * Returns a proxy of the listener, on which a missing method does nothing and returns `[]`. Use it
 * in code that calls a listener's methods directly, without a broadcast.
 * @example lax(mailer).orderShipped(7); // It doesn't throw if the mailer has no such method.
 */
export function lax<L extends object>(listener: L): Lax<L> {
  checkListener(listener);
  const original = strict(listener) as Record<PropertyKey, unknown>;
  const get = (name: string | symbol): unknown => {
    if (
      typeof name === 'symbol' ||
      name === 'then' ||
      name === 'toJSON' ||
      name === 'constructor'
    ) {
      return original[name];
    }
    // The proxy has every method, so it must itself map `order_placed` to `orderPlaced`.
    const found = name in original ? name : findOtherSpelling(original, name);
    if (found === undefined) return missingMethod;
    const value = original[found];
    // The method is bound, because private fields can't be reached through a proxy.
    return isFunction(value) ? value.bind(original) : value;
  };
  // The target inherits from the listener, so that `in`, `instanceof` and `compose` see its
  // methods.
  const proxy = new Proxy(Object.freeze(Object.create(original)), {
    get: (_target, name) => get(name),
  });
  originals.set(proxy, original);
  return proxy;
}

function findOtherSpelling(listener: object, name: string): string | undefined {
  return listMethods(listener)
    .filter((method) => !isLibraryMethod(listener, method))
    .find((method) => camelCase(method) === camelCase(name));
}

/**
 * Returns the original listener of a proxy that `lax` made. Any other listener is returned as it
 * is.
 * @example strict(lax(mailer)) === mailer; // true
 */
export function strict<L extends object>(listener: Lax<L> | L): L {
  checkListener(listener);
  return (originals.get(listener) ?? listener) as L;
}
