import type { EventName, EventsOf, Publishes } from '../core/types/events';
import type { KnownEvents } from '../core/types/global-events';

/** A broadcast that a test looks for. */
export interface ExpectedBroadcast {
  event: string;
  /** The arguments, compared deeply and with matchers. By default any will do; `[]` means none. */
  args?: readonly unknown[] | undefined;
  /** The publisher, or its class. */
  from?: object | undefined;
  /** The exact number of such broadcasts. By default, at least one. */
  times?: number | undefined;
}

/** The names of the events `E`. A name `K` that is only known to be a string passes too. */
type NameAmong<E, K> = EventName<NoInfer<E>> | (string extends K ? K : never);

/** What a matcher takes: the name `K`, or an object with it whose `from` has the events `E`. */
export type Expected<K extends string, E> =
  | NameAmong<KnownEvents, K>
  | (Omit<ExpectedBroadcast, 'event' | 'from'> & {
      event: NameAmong<E, K>;
      from?: Publishes<E> | { prototype: Publishes<E> } | object | undefined;
    });

type EventsOfEntry<Entry> = Entry extends {
  from: infer From extends Publishes | { prototype: Publishes };
}
  ? EventsOf<From>
  : KnownEvents;

type ExpectedEntry<Entry> = Entry extends { event: infer K extends string }
  ? Expected<K, EventsOfEntry<Entry>>
  : string extends Entry
    ? Entry
    : never;

/** The arguments of an order matcher, in which each entry is checked like `Expected`. */
export type ExpectedInOrder<Entries> = {
  [I in keyof Entries]:
    | ExpectedEntry<Entries[I]>
    | EventName<KnownEvents>
    | (ExpectedBroadcast & { event: EventName<KnownEvents>; from?: undefined });
};
