import { isPublisher } from '../core/conventions/brands';
import { checkEvent, declaredEventsOf, type DeclaringClass } from '../core/conventions/events';
import type { EventName, EventsOf, Publishes } from '../core/types/events';
import type { KnownEvents } from '../core/types/global-events';
import { ARRAY, check, checkOptions, refuse, rule, STRING, type Rule } from '../core/util/checks';
import { findNearest } from '../core/util/describe';
import { isFunction, isObject, isString } from '../core/util/values';
import type { Equality } from './equality/equality';
import { createPublisherFilter, readablePublisher, type RecordedBroadcast } from './recording';

/**
 * Describes the broadcast that a test expects. A matcher takes it in place of an event's name.
 * @example assertBroadcast(() => cancelOrder.call(7), { event: 'orderCancelled', args: [7], times: 1 });
 */
export interface ExpectedBroadcast {
  /** The name of the event. */
  event: string;
  /**
   * The expected arguments, which are compared deeply, and may include matchers such as
   * `sinon.match.number`. By default any arguments will do, and `[]` means none.
   */
  args?: readonly unknown[] | undefined;
  /** The publisher that must broadcast the event, or its class. By default any will do. */
  from?: object | undefined;
  /** The exact number of such broadcasts. By default there must be at least one. */
  times?: number | undefined;
}

/** The names of the events `E`. A name `K` that is only known to be a string passes too. */
type NameAmong<E, K> = EventName<NoInfer<E>> | (string extends K ? K : never);

/** What a matcher takes: the name `K`, or an object with it whose `from` has the events `E`. */
export type NameOrExpectedBroadcast<K extends string, E> =
  | NameAmong<KnownEvents, K>
  | (Omit<ExpectedBroadcast, 'event' | 'from'> & {
      /** The name of the event. */
      event: NameAmong<E, K>;
      /** The publisher that must broadcast the event, or its class. By default any will do. */
      from?: Publishes<E> | { prototype: Publishes<E> } | object | undefined;
    });

type EventsOfEntry<Entry> = Entry extends {
  from: infer From extends Publishes | { prototype: Publishes };
}
  ? EventsOf<From>
  : KnownEvents;

type ExpectedEntry<Entry> = Entry extends { event: infer K extends string }
  ? NameOrExpectedBroadcast<K, EventsOfEntry<Entry>>
  : string extends Entry
    ? Entry
    : never;

type ExpectedBroadcastWithoutFrom = ExpectedBroadcast & {
  event: EventName<KnownEvents>;
  from?: undefined;
};

/** The arguments of an order matcher, in which each entry is checked like `NameOrExpectedBroadcast`. */
export type ExpectedInOrder<Entries> = {
  [I in keyof Entries]:
    ExpectedEntry<Entries[I]> | EventName<KnownEvents> | ExpectedBroadcastWithoutFrom;
};

const RULES: Record<keyof ExpectedBroadcast, Rule> = {
  event: STRING,
  args: ARRAY,
  from: rule(
    'a publisher or its class',
    (value) => isPublisher(value) || (isFunction(value) && value.prototype),
  ),
  times: rule('a whole number', (value) => Number.isInteger(value) && value >= 0),
};

/** Parses a matcher's arguments: either an event's name and its arguments, or one object. */
export function parseExpected(given: unknown, args: unknown[] = []): ExpectedBroadcast {
  if (isString(given)) return { event: given, args: args.length > 0 ? args : undefined };
  if (!isObject(given) || Array.isArray(given)) {
    refuse('The expected broadcast', "an event's name or { event, args, from, times }", given);
  }
  checkOptions(given, RULES);
  check('The expected event', given.event, RULES.event);
  if (args.length > 0) refuse('Arguments after an object', 'given as its "args"', args);

  const { event, from } = given;
  if (isObject(from)) checkEvent(event, from.constructor);
  return given as unknown as ExpectedBroadcast;
}

/** Tests recorded broadcasts against one expected broadcast. The caller checks `times`. */
export class Expectation {
  /** Whether a broadcast came from the expected publisher, if there is one. */
  readonly isFromPublisher: (broadcast: RecordedBroadcast) => boolean;

  constructor(
    readonly expected: ExpectedBroadcast,
    readonly equality: Equality,
  ) {
    const acceptsPublisher = expected.from && createPublisherFilter(expected.from);
    this.isFromPublisher = ({ publisher }) => acceptsPublisher?.(publisher) ?? true;
  }

  matches(broadcast: RecordedBroadcast): boolean {
    if (broadcast.event !== this.expected.event) return false;
    return this.isFromPublisher(broadcast) && this.hasArguments(broadcast);
  }

  countIn(broadcasts: readonly RecordedBroadcast[]): number {
    return broadcasts.filter((broadcast) => this.matches(broadcast)).length;
  }

  /**
   * Throws if the class in `from` doesn't declare the event. A subclass may declare more events, so
   * the classes that really broadcast are checked. If none did, it throws only for a likely typo.
   */
  checkEventIsDeclared(broadcasts: readonly RecordedBroadcast[]): void {
    const { event, from } = this.expected;
    const fromClass = isFunction(from) ? (from as DeclaringClass) : undefined;
    if (fromClass === undefined || allowsEvent(fromClass, event)) return;
    const publishers = broadcasts.filter(this.isFromPublisher).map(({ publisher }) => publisher);
    const classes = publishers.map((publisher) => readablePublisher(publisher).constructor);
    if (classes.some((each) => allowsEvent(each, event))) return;
    const looksLikeTypo = findNearest(event, declaredEventsOf(fromClass)) !== undefined;
    if (classes.length > 0 || looksLikeTypo) checkEvent(event, classes[0] ?? fromClass);
  }

  private hasArguments({ args }: RecordedBroadcast): boolean {
    const expectedArgs = this.expected.args;
    if (expectedArgs === undefined) return true;
    if (args.length !== expectedArgs.length) return false;
    return args.every((arg, i) => this.equality.same(arg, expectedArgs[i]));
  }
}

function allowsEvent(publisherClass: DeclaringClass, event: string): boolean {
  return !publisherClass.broadcasts || declaredEventsOf(publisherClass).has(event);
}
