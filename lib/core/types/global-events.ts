import type { ValidListener, Listener } from './listener';
import type { InferredOptions, SubscribeOptions } from './options';

/**
 * The application's events, for module augmentation. Once it has some, global and temporary
 * listeners and the matchers are checked against them.
 * @example
 * declare module 'earshot' {
 *   interface GlobalEvents extends CancelOrderEvents, SignUpEvents {}
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface GlobalEvents {}

/** `GlobalEvents` if the application has declared some, or else `any`. */
export type KnownEvents = [keyof GlobalEvents] extends [never] ? any : GlobalEvents;

/** A listener, or an array of them, that may hear every publisher. */
export type GlobalListener<Members extends PropertyKey, O> = unknown extends KnownEvents
  ? object
  : ValidListener<Members, GlobalEvents, O> | readonly Listener<GlobalEvents, O>[];

/** The options of a global or temporary listener, checked against `GlobalEvents` if it has any. */
export type GlobalOptions<O> = unknown extends KnownEvents
  ? SubscribeOptions
  : InferredOptions<O, SubscribeOptions<GlobalEvents>>;
