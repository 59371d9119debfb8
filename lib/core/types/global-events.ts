import type { ListenersOf } from './listener-argument';
import type { Options, SubscribeOptions } from './options';

/**
 * All the events of your application. It is empty until you add them, as below. Then the compiler checks
 * global and temporary listeners, and the event names in tests.
 * @example
 * declare module 'earshot' {
 *   interface GlobalEvents extends CancelOrderEvents, SignUpEvents {}
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface GlobalEvents {}

/** `GlobalEvents` if the application has declared some, or else `any`. */
export type KnownEvents = [keyof GlobalEvents] extends [never] ? any : GlobalEvents;

// The next two types first test a type argument, in vain. A type that is known at its declaration
// would show in hovers by its alias.

/** A listener, or an array of them, that may hear every publisher. */
export type GlobalListener<Members extends PropertyKey, O> = [Members] extends [unknown]
  ? unknown extends KnownEvents
    ? object
    : ListenersOf<GlobalEvents, Members, O>
  : never;

/** The options of a global or temporary listener, checked against `GlobalEvents` if it has any. */
export type GlobalOptions<O> = [O] extends [unknown]
  ? unknown extends KnownEvents
    ? SubscribeOptions
    : Options<SubscribeOptions<GlobalEvents>, O>
  : never;
