import { isLibraryMethod } from '../core/conventions/brands';
import { checkListener, listMethods } from '../core/conventions/listeners';
import { camelCase } from '../core/conventions/method-names';
import { placeholderResults } from '../core/conventions/results';
import { shared } from '../core/util/shared';
import { isFunction, type Callable } from '../core/util/values';

/** A listener `L` that also answers any other method. */
export type Lax<L> = L & { readonly [method: string]: (...args: any[]) => any };

const originals = shared('laxOriginals', new WeakMap<object, object>());

function nothing(): [] {
  const results: [] = [];
  placeholderResults.add(results);
  return results;
}

/** A view of the listener that answers any method that it lacks with `[]`. It is not thenable. */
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
    // The view has every name, so it must itself find `orderPlaced` when asked for `order_placed`.
    const found = name in original ? name : findOtherSpelling(original, name);
    if (found === undefined) return nothing;
    const value = original[found];
    // Bound, because private fields aren't reachable through the view.
    return isFunction(value) ? (value as Callable).bind(original) : value;
  };
  // The target inherits from the listener, so that `in`, `instanceof` and `compose` see its
  // methods.
  const view = new Proxy(Object.freeze(Object.create(original)), {
    get: (_target, name) => get(name),
  });
  originals.set(view, original);
  return view;
}

function findOtherSpelling(listener: object, name: string): string | undefined {
  return listMethods(listener)
    .filter((method) => !isLibraryMethod(listener, method))
    .find((method) => camelCase(method) === camelCase(name));
}

/** The listener behind a `lax` view, or the listener itself. */
export function strict<L extends object>(listener: Lax<L> | L): L {
  checkListener(listener);
  return (originals.get(listener) ?? listener) as L;
}
