import { markLibraryMethods } from '../core/conventions/brands';
import { findMethod, listMethods } from '../core/conventions/listeners';
import { methodNames } from '../core/conventions/method-names';
import { isThenable, type Callable } from '../core/util/values';
import { strict } from './lax';

type MethodKey<L> = L extends unknown
  ? { [K in keyof L]-?: NonNullable<L[K]> extends Callable ? K : never }[keyof L] & string
  : never;
type MethodOf<L, K> = L extends unknown
  ? K extends keyof L
    ? Extract<L[K], Callable>
    : never
  : never;

/** The parameter list, among the functions `F`, that all of them can be called with. */
type LongestParameters<F, All = F> = F extends (...args: infer A) => unknown
  ? [All] extends [(...args: A) => unknown]
    ? A
    : never
  : never;

/**
 * What `compose` returns. It has the methods of all the listeners `L`, and each method returns an
 * array of their results.
 */
export type Composed<L> = {
  readonly [K in MethodKey<L>]: (
    ...args: LongestParameters<MethodOf<L, K>>
  ) => ReturnType<MethodOf<L, K>>[];
};

/**
 * Combines several listeners into one frozen object. Each of its methods calls the listeners that
 * have that method, in order, and returns their results in an array.
 * @example placeOrder.subscribe(compose(new Mailer(), new Audit()));
 */
export function compose<L extends object[]>(...listeners: L): Composed<L[number]> {
  const parts = listeners.map(strict);
  const names = parts.flatMap(listMethods);
  // Where parts are publishers, their `publish` and the like can be called, but not by an event.
  const libraryNames = names.filter((name) => !parts.some((part) => handlesEvent(part, name)));

  const methods = names.map((name) => {
    const skipsLibraryMethods = !libraryNames.includes(name);
    return [name, (...args: unknown[]) => callParts(parts, name, args, skipsLibraryMethods)];
  });
  const composed = Object.fromEntries(methods);
  if (libraryNames.length > 0) markLibraryMethods(composed, libraryNames);
  return Object.freeze(composed);
}

function handlesEvent(part: object, name: string): boolean {
  return findMethod(part, methodNames(name), true) !== undefined;
}

function callParts(
  parts: object[],
  name: string,
  args: unknown[],
  skipsLibraryMethods: boolean,
): unknown[] {
  const results = [];
  for (const part of parts) {
    // The lookup follows the rules for events, so `order_placed` also reaches a part's
    // `orderPlaced`. Otherwise one part's spelling would hide another's.
    const method = findMethod(part, methodNames(name), skipsLibraryMethods);
    if (method === undefined) continue;
    try {
      results.push(method.call(part, ...args));
    } catch (error) {
      if (!results.some(isThenable)) throw error;
      // Throwing here would leave the rejections of the earlier parts' promises unhandled.
      results.push(Promise.reject(error));
      break;
    }
  }
  return results.some(isThenable) ? makeAwaitable(results) : results;
}

// Lets `broadcastAsync`, `onError` and workers wait for the parts, as for any async listener.
function makeAwaitable(results: unknown[]): unknown[] {
  const settle = async (): Promise<unknown[]> => {
    const errors = (await Promise.allSettled(results)).flatMap((each) =>
      each.status === 'rejected' ? [each.reason] : [],
    );
    if (errors.length > 0) {
      throw errors.length === 1
        ? errors[0]
        : new AggregateError(errors, `${errors.length} parts of a composed listener failed.`);
    }
    return Promise.all(results);
  };
  const then: PromiseLike<unknown[]>['then'] = (onResults, onError) =>
    settle().then(onResults, onError);
  return Object.defineProperty(results, 'then', { value: then });
}
