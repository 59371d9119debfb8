/**
 * `T` itself, looked up only once it is known. So nothing is inferred from it, as with `NoInfer`,
 * but it leaves no trace in a hover. A union loses its alias too, so that errors list its members.
 */
export type Resolved<T> = [T][[T] extends [unknown] ? 0 : 0];

/** `T` while `X` depends on a type parameter, and so can't be checked further, or else `never`. */
export type IfGeneric<X, T> = NoInfer<{ [K in NoKey<X>]: T }[NoKey<X>]>;
type NoKey<X> = Exclude<keyof X, PropertyKey>;

/** `A & B` for `A | B`. */
export type Intersection<U> = (U extends unknown ? (each: U) => void : never) extends (
  all: infer I,
) => void
  ? I
  : never;
