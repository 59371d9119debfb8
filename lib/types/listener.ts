import type { STOP } from '../conventions/results';
import type { ArgsOf, Broadcast, EventName, ResultOf, Selected } from './events';

type Option<O, Name extends string> = Name extends keyof O ? O[Name] : undefined;

// These follow the rules in subscription/method-names.ts.
type JoinAt<
  S extends string,
  Separator extends string,
> = S extends `${infer Head}${Separator}${infer Tail}`
  ? `${Head}${JoinAt<Capitalize<Tail>, Separator>}`
  : S;
type Join<S extends string> = JoinAt<JoinAt<JoinAt<JoinAt<S, '_'>, '-'>, '.'>, ':'>;
type CamelCase<S extends string> = Uncapitalize<Join<S extends Uppercase<S> ? Lowercase<S> : S>>;
type Prefixed<S extends string, Prefix> = Prefix extends true
  ? Prefixed<S, 'on'>
  : Prefix extends string
    ? `${Prefix}${Capitalize<CamelCase<S>>}` | `${Prefix}_${S}`
    : S | CamelCase<S>;

/** The methods that may answer the events `K`; `string` when the compiler can't know. */
type MethodNames<K extends string, O> =
  string extends Option<O, 'prefix'>
    ? string
    : Option<O, 'with'> extends infer With
      ? Prefixed<With extends string ? With : K, Option<O, 'prefix'>>
      : never;

type Heard<E, O> = Selected<E, Option<O, 'on'>> & EventName<E>;

type Answer<R> = R | typeof STOP | void;
type Returned<R> = unknown extends R
  ? unknown
  : [Awaited<R>] extends [void]
    ? unknown
    : Answer<R> | PromiseLike<Answer<Awaited<R>>>;

type Intersection<U> = (U extends unknown ? (each: U) => void : never) extends (
  all: infer I,
) => void
  ? I
  : never;

// One signature per event, all of which must fit. A union of parameter lists would refuse a
// function that takes fewer parameters than the events have.
type Signatures<E, K, This, Batch> = Intersection<
  K extends unknown
    ? Batch extends true
      ? (this: This, batch: ArgsOf<E, K>[]) => unknown
      : (this: This, ...args: ArgsOf<E, K>) => Returned<ResultOf<E, K>>
    : never
>;

/** A function that can take each of the events `K`, under the options `O`. */
export type Handler<E, K, O = unknown, This = any> =
  boolean extends Option<O, 'envelope'>
    ? (this: This, ...args: any[]) => unknown
    : boolean extends Option<O, 'batch'>
      ? (this: This, ...args: any[]) => unknown
      : Option<O, 'envelope'> extends true
        ? Option<O, 'batch'> extends true
          ? (this: This, batch: Broadcast<E, K>[]) => unknown
          : (this: This, envelope: Broadcast<E, K>) => unknown
        : Signatures<E, K, This, Option<O, 'batch'>>;

// An alias of its own, so that compile errors show its name instead of every method.
type Methods<E, O> = { [K in Heard<E, O> as MethodNames<K, O>]?: Handler<E, K, O> };

/**
 * A listener to the events `E`: any of their methods, by the event's name or its camelCase form.
 */
export type Listener<E = any, O = unknown> =
  string extends MethodNames<Heard<E, O>, O> ? object : Methods<E, O>;

/** In a compile error: the listener has none of these methods, so it would never be called. */
export interface NeedsOneOfTheMethods<Names> {
  readonly 'a method for one of the events': Names;
}

/**
 * Refuses a listener with these members if it answers no event, or lacks the method that `with`
 * names.
 */
type Answering<Members, E, O> =
  MethodNames<Heard<E, O>, O> extends infer Names
    ? // With no names at all, the mistake is in the option `on`, and is reported there.
      [Names] extends [never]
      ? unknown
      : string extends Names
        ? unknown
        : [Names & Members] extends [never]
          ? NeedsOneOfTheMethods<Names>
          : unknown
    : never;

/**
 * A listener that fits the events `E` under the options `O`. Only its `Members` are inferred, not
 * its type: those of `this` or of a type parameter are then known too.
 */
export type Fitting<Members extends PropertyKey, E, O> = object & {
  [M in Members]?: unknown;
} & Listener<E, O> &
  Answering<Members, E, O>;

/** Names of events, for removing handlers. */
export type EventNames<E> = EventName<E> | readonly EventName<E>[];
