import { isThenable } from '../support/values';

/** `R` for a synchronous result `T`, a promise of `R` for an asynchronous one. */
export type After<T, R> = 0 extends 1 & T
  ? any
  : [T] extends [never]
    ? R
    : T extends PromiseLike<unknown>
      ? Promise<Awaited<R>>
      : R;

/** Goes on with a value: now, or once it resolves if it is a promise. */
export function after<T, R>(value: T, next: (value: Awaited<T>) => R): After<T, R> {
  if (isThenable(value)) return value.then(next as (value: unknown) => R) as After<T, R>;
  return next(value as Awaited<T>) as After<T, R>;
}
