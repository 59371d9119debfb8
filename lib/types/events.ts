/**
 * Carries a publisher's events for the compiler. It is a function type so that ORMs take it for no
 * column.
 */
export type EventsTag<E> = (() => void) & { readonly events: E };

/** Any publisher of the events `E`. */
export interface Publishes<E = any> {
  readonly '~events': EventsTag<E>;
}

/** The events of a publisher, or of a publisher class. */
export type EventsOf<P> =
  P extends Publishes<infer E> ? E : P extends { prototype: Publishes<infer E> } ? E : never;

/** The names of the events `E`; any string for an untyped publisher. */
export type EventName<E> = unknown extends E ? string : keyof E & string;

/** In a compile error: an event was declared as a tuple or a payload. */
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

/** The declared return type of the event `K`. */
export type ResultOf<E, K> = unknown extends E
  ? any
  : K extends keyof E
    ? NonNullable<E[K]> extends (...args: any[]) => infer R
      ? R
      : never
    : never;

/** The envelope of a broadcast. It narrows on `event`. */
export type Broadcast<E = any, K = EventName<E>> = K extends string
  ? { readonly event: K; readonly args: ArgsOf<E, K>; readonly publisher: object }
  : never;

/** Picks events: a name, an array of names, a pattern or a predicate. */
export type Selector<E = any> =
  EventName<E> | readonly EventName<E>[] | RegExp | ((event: EventName<E>) => boolean);

/** The events that a selector may pick. */
export type Selected<E, S> = unknown extends S
  ? EventName<E>
  : S extends string
    ? S
    : S extends readonly (infer K extends string)[]
      ? K
      : EventName<E>;
