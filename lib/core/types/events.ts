import type { Resolved } from './helpers';

/**
 * Any publisher of the events `E`. Editors show a type under its declared name, so it is declared
 * with the name that users know.
 */
interface Publisher<E = any> {
  readonly ' events': EventsTag<E>;
}

export type { Publisher as Publishes };

/**
 * Carries a publisher's events for the compiler. It is a function type so that ORMs don't mistake
 * it for a column. Its member's name starts with a space, since editors never complete such a name.
 * It isn't exported, so that a user's declaration files spell it out and don't try to import it.
 */
type EventsTag<E> = (() => void) & { readonly events: E };

/**
 * The events of a publisher, or of a publisher class.
 * @example class Mailer implements Listener<EventsOf<CancelOrder>> {}
 */
export type EventsOf<P> =
  P extends Publisher<infer E> ? E : P extends { prototype: Publisher<infer E> } ? E : never;

/**
 * The names of the events `E`, or any string for an untyped publisher. It is an indexed type
 * because a conditional type would accept no name when `E` is a type parameter. With `E` left of
 * `extends`, a publisher of more events is assignable to one of fewer.
 */
export type EventName<E> = {
  untyped: string;
  typed: keyof E & string;
}[[E] extends [object] ? 'typed' : 'untyped'];

/** `E`, or `any` where `Parameters` leaves it unknown. Nothing is inferred from it. */
export type EventsOrAny<E> = { typed: E; untyped: any }[unknown extends E ? 'untyped' : 'typed'];

/** One name, or an array of names. */
export type EventNames<E> = Resolved<EventName<E> | readonly EventName<E>[]>;

/** Picks events: by a name, an array of names, a `RegExp` or a predicate. */
export type Selector<E = any> = Resolved<
  EventNames<E> | RegExp | ((event: EventName<E>) => boolean)
>;

/** The events that a selector may pick. */
export type Selected<E, S> = unknown extends S
  ? EventName<E>
  : S extends string
    ? S
    : S extends readonly (infer K extends string)[]
      ? K
      : EventName<E>;

/** Appears in the compile error for an event that was declared as a tuple or a payload. */
export interface DeclareEachEventAsAMethod {
  readonly 'such as': 'sold(id: number): void';
}

/** The arguments of the event `K`. */
export type ArgsOf<E, K> = unknown extends E
  ? any[]
  : K extends keyof E
    ? NonNullable<E[K]> extends (...args: infer A) => unknown
      ? A
      : [DeclareEachEventAsAMethod]
    : never;

/**
 * The arguments that a broadcast of `K` takes. Unlike `ArgsOf`, it is an indexed type, so when `E`
 * is a type parameter the compiler looks the event up in its constraint.
 */
export type BroadcastArgs<E, K extends string> = ArgsTable<E>[K] | JoinedArgument<E, K>;

type ArgsTable<E> = E extends unknown
  ? { [K in keyof E]-?: ArgsOf<E, K> } & Record<string, any[]>
  : never;

/** `[A | B]` for names whose arguments are `[A]` and `[B]`, as in a discriminated union. */
type JoinedArgument<E, K extends string, Each = K> = Each extends unknown
  ? [K] extends [Each]
    ? never
    : OnlyArgument<E, K>
  : never;

// As a type of its own, this is evaluated only for a union of names, which saves the compiler work.
type OnlyArgument<E, K extends string> = [ArgsTable<E>[K]] extends [[infer Only]] ? [Only] : never;

/** The declared return type of the event `K`. */
export type ResultOf<E, K> = unknown extends E
  ? any
  : K extends keyof E
    ? NonNullable<E[K]> extends (...args: any[]) => infer R
      ? R
      : never
    : never;

/**
 * One broadcast as an object, which a listener gets under the option `envelope`. Testing its `event`
 * narrows the type of its `args`.
 * @example const log = ({ event, args }: Broadcast<OrderEvents>) => console.log(event, args);
 */
export type Broadcast<E = any, K = EventName<E>> = K extends string
  ? {
      /** The name of the event. */
      readonly event: K;
      /** The arguments that were broadcast. */
      readonly args: ArgsOf<E, K>;
      /** The object that broadcast the event. */
      readonly publisher: object;
    }
  : never;

/** A class whose instances are dispatched as events. Its constructor may be private. */
export type EventClass<T = any> = { readonly prototype: T } & NewableFunction;

/**
 * The instance type of an event class, or `never` for any other selector, including a predicate.
 */
export type Dispatched<S> = S extends (event: any) => boolean
  ? never
  : S extends EventClass<infer T>
    ? T
    : never;

/** The events that a selector or an event class picks, with their arguments. */
export type EventsFor<E, S> = unknown extends S
  ? E
  : [Dispatched<S>] extends [never]
    ? E
    : Record<string, (event: Dispatched<S>) => void>;

/** The envelope of an event that a selector or an event class picks. */
export type EnvelopeOf<E, S> = Broadcast<EventsFor<E, S>, Selected<EventsFor<E, S>, S>>;
