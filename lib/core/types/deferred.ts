import type { IfGeneric } from './helpers';
import type { DeferredOptions as KnownOptions } from './options';

// As a callback of `map` or `forEach`, `deferred` gets an index or a key in place of its options.
// So their type takes any value but an object literal with a wrong option.

/** The second parameter of `deferred`, for a function that returns `T` and an argument `O`. */
export type OptionsOfDeferred<T, O> =
  ([O] extends [object | undefined] ? DeferredOptions<Awaited<T>> : O) | IfGeneric<O, O>;

/** It has the name under which users know it, since editors show a type's declared name. */
type DeferredOptions<T> = KnownOptions<T> & AnyValue;

/** With only optional members, a type would refuse every value that has none of them. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
interface AnyValue {}
