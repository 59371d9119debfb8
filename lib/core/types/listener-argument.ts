import type { EventName } from './events';
import type { IfGeneric, Resolved } from './helpers';
import type {
  AllMethodNames,
  Listener as ListenerWithOnlyMethods,
  MethodOptions,
  Methods,
} from './listener';
import type { Option, SubscribeOptions } from './options';

// The parameter of `subscribe` is computed from the names of the argument's members. A sound
// listener gets the type `Listener`, and each kind of mistake gets a type that names the mistake.
// Only the names are inferred, and not the whole type, so that `this` can be subscribed too.

/** A listener to the events `E`, with these members, that is subscribed with the options `O`. */
export type ListenerOf<E, Members extends PropertyKey, O> =
  | (CheckedListener<E, Members, MethodOptions<O>> extends infer Checked extends object
      ? Checked
      : InferMembers<Members>)
  | IfGeneric<E, ListenerWithOnlyMethods<E> | ListenerWithOnlyMethods<E, O>>
  | IfGeneric<Option<O, 'with'>, object>
  | (unknown extends O ? never : ObjectIfMisleadingOption<E, O>);

/** `ListenerOf`, or an array of listeners. Only an array has the array's type in its errors. */
export type ListenersOf<E, Members extends PropertyKey, O> =
  | ListenerOf<E, Members, O>
  | Resolved<'flatMap' extends Members ? readonly ListenerWithOnlyMethods<E, O>[] : never>;

/**
 * Any object, if an option is misspelt, or `on` is any string, as `UserCreated.name` is. The compiler reports
 * only the first wrong argument, so the listener must pass for the option to get the blame.
 */
type ObjectIfMisleadingOption<E, O> = [keyof O] extends [keyof SubscribeOptions]
  ? IsAnyString<Option<O, 'on'>> extends true
    ? string extends EventName<E>
      ? never
      : object
    : never
  : object;
type IsAnyString<T> = unknown extends T ? false : string extends T ? true : false;

/** The compiler infers from both branches of a conditional type, even one that is never taken. */
type InferMembers<Members extends PropertyKey> = { [M in Members]?: unknown };

type CheckedListener<E, Members, O, Names = AllMethodNames<E, O>> =
  // With no names at all, the mistake is in the option `on`, and is reported there.
  [Names] extends [never]
    ? Listener<E, O>
    : string extends Names
      ? Listener<E, O>
      : [Names & Members] extends [never]
        ? Mistake<E, Members, O, Names>
        : Listener<E, O> | ObjectIfPatterns<Names>;

/** A listener that may have any other members. It has the name under which users know it. */
type Listener<E, O> = { [M in keyof MethodsAndMore<E, O>]: MethodsAndMore<E, O>[M] };
type MethodsAndMore<E, O> = Methods<E, O> & { [other: string]: any };

/**
 * Any object, if the methods' names are only a pattern, as for untyped events under a prefix.
 * `Listener` then has an index signature for that pattern, which no class has.
 */
type ObjectIfPatterns<Names> =
  Record<never, never> extends Record<Names & string, unknown> ? object : never;

/** The type for an argument that has none of the methods, and so would never be called. */
type Mistake<E, Members, O, Names> = 'prototype' extends Members
  ? Needs<'an instance, and not its class: write new before the class'>
  : 'charAt' extends Members
    ? Needs<'a listener object. For an event and a function, call on(event, handler)'>
    : 'then' extends Members
      ? Needs<'a listener, and not a promise of one: await it'>
      : ListenerWithOnlyMethods<E, O> & NeedsOneOfTheMethods<Names>;

/** Appears in a compile error, to say what should have been given. */
export interface Needs<Text> {
  readonly needs: Text;
}

/** Appears in the compile error for a listener with none of these methods. */
export interface NeedsOneOfTheMethods<Names> {
  // The key is a symbol, so that editors don't offer it among a listener's methods.
  readonly [aMethodForOneOfTheEvents]: Names;
}

declare const aMethodForOneOfTheEvents: unique symbol;
