import type { STOP } from '../conventions/results';
import type {
  ArgsOf,
  Broadcast,
  DeclareEachEventAsAMethod,
  Dispatched,
  EventName,
  EventsFor,
  ResultOf,
  Selected,
} from './events';
import type { CamelCase, Prefixed } from './method-names';

// The compiler evaluates these types again for each publisher. So the usual case, in which no
// option changes a listener's methods, is tested first and has cheaper types, whose names start
// with `Plain`.

/** The options that change which methods a listener needs, or what they take. */
type MethodOption = 'on' | 'with' | 'prefix' | 'envelope' | 'batch';
type MethodOptionsOf<O> = keyof O & MethodOption;

// A missing option is `false`, because without `strictNullChecks`, `undefined` extends every type.
type Option<O, Name extends string> = Name extends keyof O ? O[Name] : false;

/**
 * The names of the methods that may handle the events `K`, or `string` if the compiler can't know.
 */
type MethodNames<K extends string, O> =
  string extends Option<O, 'prefix'>
    ? string
    : Option<O, 'with'> extends infer With
      ? Prefixed<With extends string ? With : K, Option<O, 'prefix'>>
      : never;

/** Each name and class that the option `on` lists. */
type Listed<O> = Option<O, 'on'> extends readonly (infer Each)[] ? Each : Option<O, 'on'>;

/** The instances of the event classes that the option `on` lists, or `never` if it lists none. */
type EventObjects<O> = unknown extends Listed<O> ? never : Dispatched<Listed<O>>;

/** The events that the option `on` picks, other than by their class. */
type SubscribedEvents<E, O> = EventName<E> &
  ([EventObjects<O>] extends [never] ? Selected<E, Option<O, 'on'>> : Extract<Listed<O>, string>);

/** The methods that may get event objects. Only the option `with` tells the compiler their names. */
type EventObjectMethodNames<O> = [EventObjects<O>] extends [never]
  ? never
  : Option<O, 'with'> extends string
    ? MethodNames<string, O>
    : string;

type ListenerResult<R> = R | typeof STOP | void;
type AllowedReturn<R> = unknown extends R
  ? unknown
  : [Awaited<R>] extends [void]
    ? unknown
    : ListenerResult<R> | PromiseLike<ListenerResult<Awaited<R>>>;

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
      : (this: This, ...args: ArgsOf<E, K>) => AllowedReturn<ResultOf<E, K>>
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
type SameNameMethods<E, O> = {
  -readonly [
    K in keyof E as K extends SubscribedEvents<E, O> & MethodNames<K & string, O> ? K : never
  ]?: Handler<E, K, O>;
};

type OtherNameMethods<E, O> = {
  [
    K in SubscribedEvents<E, O> as string extends K
      ? MethodNames<K, O>
      : Exclude<MethodNames<K, O>, K>
  ]?: Handler<E, K, O>;
};

type PlainHandler<Event> =
  NonNullable<Event> extends (...args: infer Args) => infer Result
    ? (this: any, ...args: Args) => AllowedReturn<Result>
    : (this: any, mistake: DeclareEachEventAsAMethod) => unknown;

type PlainSameNameMethods<E> = {
  -readonly [K in keyof E as K extends string ? K : never]?: PlainHandler<E[K]>;
};

type PlainOtherNameMethods<E> = {
  [K in keyof E & string as Exclude<CamelCase<K>, K>]?: PlainHandler<E[K]>;
};

type EventObjectMethods<O> = {
  [M in EventObjectMethodNames<O>]?: Handler<
    Record<string, (event: EventObjects<O>) => void>,
    string,
    O
  >;
};

type MethodVariants<E, O> = SameNameMethods<E, O> & OtherNameMethods<E, O> & EventObjectMethods<O>;
type PlainMethodVariants<E> = PlainSameNameMethods<E> & PlainOtherNameMethods<E>;

// `Methods` and `PlainMethods` flatten an intersection into one object type, because editors don't
// follow `implements` into an intersection. The aliases also keep compile errors short.
type Methods<E, O> = { [M in keyof MethodVariants<E, O>]: MethodVariants<E, O>[M] };
type PlainMethods<E> = { [M in keyof PlainMethodVariants<E>]: PlainMethodVariants<E>[M] };

type PlainListener<E> =
  string extends EventName<E>
    ? object
    : CamelCase<EventName<E>> extends EventName<E>
      ? PlainSameNameMethods<E>
      : PlainMethods<E>;

type ListenerWithOptions<E, O> = string extends AllMethodNames<E, O> ? object : Methods<E, O>;

/**
 * A listener to the events `E`: any of their methods, by the event's name or its camelCase form.
 */
export type Listener<E = any, O = unknown> = [MethodOptionsOf<O>] extends [never]
  ? PlainListener<E>
  : ListenerWithOptions<E, O>;

/** The names of all the methods that may handle the events `E`. */
export type AllMethodNames<E, O> = [MethodOptionsOf<O>] extends [never]
  ? EventName<E> | CamelCase<EventName<E>>
  : MethodNames<SubscribedEvents<E, O>, O> | EventObjectMethodNames<O>;

/**
 * Appears in the compile error for a listener with none of these methods, which would never be
 * called.
 */
export interface NeedsOneOfTheMethods<Names> {
  readonly 'a method for one of the events': Names;
}

/**
 * Rejects a listener with these members if it handles no event, or lacks the method that `with`
 * names.
 */
type RequireOneMethod<Members, Names> =
  // With no names at all, the mistake is in the option `on`, and is reported there.
  [Names] extends [never]
    ? unknown
    : string extends Names
      ? unknown
      : [Names & Members] extends [never]
        ? NeedsOneOfTheMethods<Names>
        : unknown;

/**
 * A listener that is valid for the events `E` under the options `O`. Only the names of its
 * `Members` are inferred, not its whole type, so that it also works for `this` and for a type
 * parameter.
 */
export type ValidListener<Members extends PropertyKey, E, O> =
  // Without `NoInfer`, the compiler would search all the branches of these at every call.
  | (object & { [M in Members]?: unknown } & NoInfer<AcceptedListener<E, O>> &
      NoInfer<RequireOneMethod<Members, AllMethodNames<E, O>>>)
  | NoInfer<IfGeneric<E, Listener<E, O>>>;

type AcceptedListener<E, O> = [MethodOptionsOf<O>] extends [never]
  ? PlainListener<E>
  : ListenerWithOptions<E, O> | ObjectIfNamesArePatterns<E, O>;

/**
 * Any object, if the methods' names are only a pattern, as for untyped events under a prefix.
 * `Listener` then has an index signature, which no class has.
 */
type ObjectIfNamesArePatterns<E, O> = unknown extends E
  ? Record<never, never> extends Record<AllMethodNames<E, O>, unknown>
    ? object
    : never
  : never;

/**
 * `T` while `E` is an unresolved type parameter, which can't be checked further, or else `never`.
 */
type IfGeneric<E, T> = { [K in NoKey<E>]: T }[NoKey<E>];
type NoKey<E> = Exclude<keyof E, PropertyKey>;

/** Names of events, for removing handlers. */
export type EventNames<E> = EventName<E> | readonly EventName<E>[];
