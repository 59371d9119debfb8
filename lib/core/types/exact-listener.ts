import type { Publishes } from './events';
import type { AllMethodNames, Listener } from './listener';

/** In a compile error: a public method answers no event. Rename it, or make it private. */
export interface AnswersNoEvent<Name> {
  readonly 'no event calls': Name;
}

/** The public methods that a publisher has from earshot. */
type LibraryMethod =
  | '~events'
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

type Excused<E, L, O> =
  | AllMethodNames<E, O>
  | 'toString'
  | 'toJSON'
  | 'valueOf'
  | (L extends Publishes ? LibraryMethod : never);

type Checked<Member, Name> = 0 extends 1 & Member
  ? unknown
  : [NonNullable<Member>] extends [(...args: any[]) => unknown]
    ? AnswersNoEvent<Name>
    : unknown;

type Strays<E, L, O> = {
  [K in keyof L as Exclude<K & string, Excused<E, L, O>>]: Checked<L[K], K>;
};

type Members<E, L, O> = Listener<E, O> & Strays<E, L, O>;

/**
 * `Listener<E>` for the class `L`, which may have no other public method.
 * @example class Mailer implements ExactListener<OrderEvents, Mailer> {}
 */
export type ExactListener<E, L, O = unknown> = {
  [M in keyof Members<E, L, O>]: Members<E, L, O>[M];
};
