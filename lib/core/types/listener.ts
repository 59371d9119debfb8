import type { STOP } from '../conventions/results';
import type { ArgsOf, Broadcast, EventName, EventsFor, ResultOf, Selected } from './events';

type Option<O, Name extends string> = Name extends keyof O ? O[Name] : undefined;

// These follow the rules in conventions/method-names.ts.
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

/** `A & B` for `A | B`. */
export type Intersection<U> = (U extends unknown ? (each: U) => void : never) extends (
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

/** A function that can take what a selector or an event class picks. */
export type HandlerFor<E, S, O = unknown, This = any> = Handler<
  EventsFor<E, S>,
  Selected<EventsFor<E, S>, S>,
  O,
  This
>;

// Editors link a method to its event, and so rename the two together, only if the mapped type runs
// over `keyof E` and merely filters the keys.
type Namesakes<E, O> = {
  -readonly [
    K in keyof E as K extends Heard<E, O> & MethodNames<K & string, O> ? K : never
  ]?: Handler<E, K, O>;
};

type OtherSpellings<E, O> = {
  [
    K in Heard<E, O> as string extends K ? MethodNames<K, O> : Exclude<MethodNames<K, O>, K>
  ]?: Handler<E, K, O>;
};

type Spellings<E, O> = Namesakes<E, O> & OtherSpellings<E, O>;

// One object type, since editors follow `implements` into no intersection. Its alias also keeps
// compile errors short.
type Methods<E, O> = { [M in keyof Spellings<E, O>]: Spellings<E, O>[M] };

/**
 * A listener to the events `E`: any of their methods, by the event's name or its camelCase form.
 */
export type Listener<E = any, O = unknown> =
  string extends AllMethodNames<E, O> ? object : Methods<E, O>;

/** The names of all the methods that may answer the events `E`. */
export type AllMethodNames<E, O> = MethodNames<Heard<E, O>, O>;

/** In a compile error: the listener has none of these methods, so it would never be called. */
export interface NeedsOneOfTheMethods<Names> {
  readonly 'a method for one of the events': Names;
}

/**
 * Refuses a listener with these members if it answers no event, or lacks the method that `with`
 * names.
 */
type Answering<Members, E, O> =
  AllMethodNames<E, O> extends infer Names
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
export type Fitting<Members extends PropertyKey, E, O> =
  | (object & { [M in Members]?: unknown } & Listener<E, O> & Answering<Members, E, O>)
  | (object & { [M in Members]?: unknown } & WhilePatterned<E, O> & Answering<Members, E, O>)
  | WhileGeneric<E, Listener<E, Shaping<O>>>;

/**
 * Anything, if the methods' names are only a pattern, as for untyped events under a prefix.
 * `Listener` then has an index signature, which no class has.
 */
type WhilePatterned<E, O> = unknown extends E
  ? Record<never, never> extends Record<AllMethodNames<E, O>, unknown>
    ? unknown
    : never
  : never;

/** `T` as long as `E` is a type parameter, of which nothing more can be checked; then `never`. */
type WhileGeneric<E, T> = { [K in NoKey<E>]: T }[NoKey<E>];
type NoKey<E> = Exclude<keyof E, PropertyKey>;

/** The options `O`, unless none of them changes which methods a listener needs. */
type Shaping<O> = [keyof O & ShapingOption] extends [never] ? unknown : O;
type ShapingOption = 'on' | 'with' | 'prefix' | 'envelope' | 'batch';

/** Names of events, for removing handlers. */
export type EventNames<E> = EventName<E> | readonly EventName<E>[];
