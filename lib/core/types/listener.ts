import type { Dispatched, EventName, Selected } from './events';
import type { FunctionFor } from './handler';
import type { Resolved } from './helpers';
import type { Prefixed } from './method-names';
import type { Option } from './options';

/**
 * A listener to the events `E`. It has a method for each event that it wants to hear, named like
 * the event or like its camelCase form. `O` is for options that change the methods, such as
 * `{ prefix: true }`.
 * @example
 * class Mailer implements Listener<OrderEvents> {
 *   orderCancelled(id: number): void {}
 * }
 */
// It maps the methods into one object type, since editors don't follow `implements` into an
// intersection.
export type Listener<E = any, O = unknown> = {
  [M in keyof Methods<E, MethodOptions<O>>]: Methods<E, MethodOptions<O>>[M];
};

/** `O` if it changes which methods a listener needs or what they take, and otherwise `unknown`. */
export type MethodOptions<O> = [keyof O & MethodOption] extends [never] ? unknown : O;
type MethodOption = 'on' | 'with' | 'prefix' | 'envelope' | 'batch';

/** The methods that may handle the events `E`. There are none to check if any name would do. */
export type Methods<E, O> =
  string extends AllMethodNames<E, O>
    ? unknown
    : SameNameMethods<E, O> & OtherNameMethods<E, O> & EventObjectMethods<O>;

// Editors link a method to its event, and so rename the two together, only if the mapped type runs
// over `keyof E` and merely filters the keys.
type SameNameMethods<E, O, Names = SubscribedEvents<E, O>> = {
  -readonly [
    K in keyof E as K extends Names & MethodNames<K & string, O> ? K : never
  ]?: FunctionFor<E, K, O>;
};

type OtherNameMethods<E, O> = {
  [
    K in SubscribedEvents<E, O> as string extends K
      ? MethodNames<K, O>
      : Exclude<MethodNames<K, O>, K>
  ]?: FunctionFor<E, K, O>;
};

type EventObjectMethods<O> = {
  [M in EventObjectMethodNames<O>]?: FunctionFor<
    Record<string, (event: EventObjects<O>) => void>,
    string,
    O
  >;
};

/** The names of all the methods that may handle the events `E`. */
export type AllMethodNames<E, O> = Resolved<
  MethodNames<SubscribedEvents<E, O>, O> | EventObjectMethodNames<O>
>;

/**
 * The names of the methods that may handle the events `K`, or `string` if the compiler can't know.
 */
type MethodNames<K extends string, O> =
  string extends Option<O, 'prefix'>
    ? string
    : Option<O, 'with'> extends infer With
      ? Prefixed<With extends string ? With : K, Option<O, 'prefix'>>
      : never;

/** The events that the option `on` picks, other than by their class. */
type SubscribedEvents<E, O> = EventName<E> &
  ([EventObjects<O>] extends [never] ? Selected<E, Option<O, 'on'>> : Extract<Listed<O>, string>);

/** Each name and class that the option `on` lists. */
type Listed<O> = Option<O, 'on'> extends readonly (infer Each)[] ? Each : Option<O, 'on'>;

/** The instances of the event classes that the option `on` lists, or `never` if it lists none. */
type EventObjects<O> = unknown extends Listed<O> ? never : Dispatched<Listed<O>>;

/** The methods that may get event objects. Only the option `with` tells the compiler their names. */
type EventObjectMethodNames<O> = [EventObjects<O>] extends [never]
  ? never
  : Option<O, 'with'> extends string
    ? MethodNames<string, O>
    : string;
