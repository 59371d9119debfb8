// These types follow the run-time rules in conventions/method-names.ts.

type JoinAt<
  S extends string,
  Separator extends string,
> = S extends `${infer Head}${Separator}${infer Tail}`
  ? `${Head}${JoinAt<Capitalize<Tail>, Separator>}`
  : S;

type Join<S extends string> = S extends `${string}${'_' | '-' | '.' | ':'}${string}`
  ? JoinAt<JoinAt<JoinAt<JoinAt<S, '_'>, '-'>, '.'>, ':'>
  : S;

/** An event's name in camelCase. */
export type CamelCase<S extends string> = Uncapitalize<
  Join<S extends Uppercase<S> ? Lowercase<S> : S>
>;

/** The names of the methods that may handle the events `S`, with or without a prefix. */
export type Prefixed<S extends string, Prefix> = Prefix extends true
  ? Prefixed<S, 'on'>
  : Prefix extends string
    ? `${Prefix}${Capitalize<CamelCase<S>>}` | `${Prefix}_${S}`
    : S | CamelCase<S>;
