import type { STOP } from '../conventions/results';
import type {
  ArgsOf,
  Broadcast,
  DeclareEachEventAsAMethod,
  EventName,
  EventsFor,
  ResultOf,
  Selected,
} from './events';
import type { CamelCase, Prefixed } from './method-names';

// The compiler works these out anew for each publisher. So the usual case, options that don't
// change which methods a listener needs, is told first and has short types of its own, named `Plain`.

type ShapingOption = 'on' | 'with' | 'prefix' | 'envelope' | 'batch';
type ShapingOptionsOf<O> = keyof O & ShapingOption;

type Option<O, Name extends string> = Name extends keyof O ? O[Name] : undefined;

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

type PlainHandler<Event> =
  NonNullable<Event> extends (...args: infer Args) => infer Result
    ? (this: any, ...args: Args) => Returned<Result>
    : (this: any, mistake: DeclareEachEventAsAMethod) => unknown;

type PlainNamesakes<E> = {
  -readonly [K in keyof E as K extends string ? K : never]?: PlainHandler<E[K]>;
};

type PlainOtherSpellings<E> = {
  [K in keyof E & string as Exclude<CamelCase<K>, K>]?: PlainHandler<E[K]>;
};

type Spellings<E, O> = Namesakes<E, O> & OtherSpellings<E, O>;
type PlainSpellings<E> = PlainNamesakes<E> & PlainOtherSpellings<E>;

// Each is one object type, since editors follow `implements` into no intersection. Its alias also
// keeps compile errors short.
type Methods<E, O> = { [M in keyof Spellings<E, O>]: Spellings<E, O>[M] };
type PlainMethods<E> = { [M in keyof PlainSpellings<E>]: PlainSpellings<E>[M] };

type PlainListener<E> =
  string extends EventName<E>
    ? object
    : CamelCase<EventName<E>> extends EventName<E>
      ? PlainNamesakes<E>
      : PlainMethods<E>;

type ShapedListener<E, O> = string extends AllMethodNames<E, O> ? object : Methods<E, O>;

/**
 * A listener to the events `E`: any of their methods, by the event's name or its camelCase form.
 */
export type Listener<E = any, O = unknown> = [ShapingOptionsOf<O>] extends [never]
  ? PlainListener<E>
  : ShapedListener<E, O>;

/** The names of all the methods that may answer the events `E`. */
export type AllMethodNames<E, O> = [ShapingOptionsOf<O>] extends [never]
  ? EventName<E> | CamelCase<EventName<E>>
  : MethodNames<Heard<E, O>, O>;

/** In a compile error: the listener has none of these methods, so it would never be called. */
export interface NeedsOneOfTheMethods<Names> {
  readonly 'a method for one of the events': Names;
}

/**
 * Refuses a listener with these members if it answers no event, or lacks the method that `with`
 * names.
 */
type Answering<Members, Names> =
  // With no names at all, the mistake is in the option `on`, and is reported there.
  [Names] extends [never]
    ? unknown
    : string extends Names
      ? unknown
      : [Names & Members] extends [never]
        ? NeedsOneOfTheMethods<Names>
        : unknown;

/**
 * A listener that fits the events `E` under the options `O`. Only its `Members` are inferred, not
 * its type: those of `this` or of a type parameter are then known too.
 */
export type Fitting<Members extends PropertyKey, E, O> =
  // Without `NoInfer`, the compiler would search all the branches of these at every call.
  | (object & { [M in Members]?: unknown } & NoInfer<Taking<E, O>> &
      NoInfer<Answering<Members, AllMethodNames<E, O>>>)
  | NoInfer<WhileGeneric<E, Listener<E, O>>>;

type Taking<E, O> = [ShapingOptionsOf<O>] extends [never]
  ? PlainListener<E>
  : ShapedListener<E, O> | WhilePatterned<E, O>;

/**
 * Any object, if the methods' names are only a pattern, as for untyped events under a prefix.
 * `Listener` then has an index signature, which no class has.
 */
type WhilePatterned<E, O> = unknown extends E
  ? Record<never, never> extends Record<AllMethodNames<E, O>, unknown>
    ? object
    : never
  : never;

/** `T` as long as `E` is a type parameter, of which nothing more can be checked; then `never`. */
type WhileGeneric<E, T> = { [K in NoKey<E>]: T }[NoKey<E>];
type NoKey<E> = Exclude<keyof E, PropertyKey>;

/** Names of events, for removing handlers. */
export type EventNames<E> = EventName<E> | readonly EventName<E>[];
