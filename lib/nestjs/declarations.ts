import type { SubscribeOptions } from '../core/types/options';
import { prototypeChain, type Class } from '../core/util/values';

/** One use of `@ListensTo`. */
export interface Declaration {
  readonly listenerClass: Class;
  readonly publishers: readonly Class[];
  readonly options: SubscribeOptions | undefined;
}

const byClass = new WeakMap<object, Declaration[]>();
/** The decorated classes that no application has yet provided, or been warned of. */
const unaccounted = new Set<Class>();

export function declare(declaration: Declaration): void {
  const { listenerClass } = declaration;
  // Decorators run from the bottom up. Subscriptions are to be made as they are written.
  byClass.set(listenerClass, [declaration, ...(byClass.get(listenerClass) ?? [])]);
  unaccounted.add(listenerClass);
}

/** The declarations of a class and its ancestors; none for what isn't a class. */
export function declarationsOf(candidate: unknown): Declaration[] {
  if (typeof candidate !== 'function') return [];
  const eldestFirst = prototypeChain(candidate).reverse();
  return eldestFirst.flatMap((each) => byClass.get(each) ?? []);
}

/** Given an application's declarations: the classes that it lacks, each only the first time. */
export function takeUnprovided(provided: readonly Declaration[]): Class[] {
  for (const { listenerClass } of provided) unaccounted.delete(listenerClass);
  const lacking = [...unaccounted];
  unaccounted.clear();
  return lacking;
}
