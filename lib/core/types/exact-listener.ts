import type { Publishes } from './events';
import type { AllMethodNames, Listener } from './listener';

/**
 * Appears in the compile error for a public method that no event calls. Rename it, or make it
 * private.
 */
export interface NoEventCalls<Name> {
  readonly 'no event calls': Name;
}

/** The public methods that a publisher has from earshot. */
type LibraryMethod =
  | ' events'
  | 'subscribe'
  | 'unsubscribe'
  | 'on'
  | 'once'
  | 'off'
  | 'listeners'
  | 'broadcast'
  | 'broadcastAsync'
  | 'publish'
  | 'dispatch'
  | 'dispatchAsync'
  | 'clear';

type AllowedMethodNames<E, L, O> =
  | AllMethodNames<E, O>
  | 'toString'
  | 'toJSON'
  | 'valueOf'
  | (L extends Publishes ? LibraryMethod : never);

type RejectIfMethod<Member, Name> = 0 extends 1 & Member
  ? unknown
  : [NonNullable<Member>] extends [(...args: any[]) => unknown]
    ? NoEventCalls<Name>
    : unknown;

type UnknownMethods<E, L, O> = {
  [K in keyof L as Exclude<K & string, AllowedMethodNames<E, L, O>>]: RejectIfMethod<L[K], K>;
};

type Members<E, L, O> = Listener<E, O> & UnknownMethods<E, L, O>;

/**
 * A listener to the events `E` whose class `L` has no other public method. So a misspelt method is a
 * compile error. Make helper methods private.
 * @example class Mailer implements ExactListener<OrderEvents, Mailer> {}
 */
export type ExactListener<E, L, O = unknown> = {
  [M in keyof Members<E, L, O>]: Members<E, L, O>[M];
};
