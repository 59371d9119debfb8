import { isPublisher } from '../core/conventions/brands';
import { checkEvent, declaredEventsOf, type Declaring } from '../core/conventions/events';
import { ARRAY, check, checkOptions, refuse, rule, STRING, type Rule } from '../core/util/checks';
import { findNearest } from '../core/util/describe';
import { isFunction, isObject, isString } from '../core/util/values';
import type { Equality } from './equality/equality';
import type { ExpectedBroadcast } from './expected-types';
import { readable, testForPublisher } from './publishers';
import type { RecordedBroadcast } from './recording';

const RULES: Record<keyof ExpectedBroadcast, Rule> = {
  event: STRING,
  args: ARRAY,
  from: rule(
    'a publisher or its class',
    (value) => isPublisher(value) || (isFunction(value) && value.prototype),
  ),
  times: rule('a whole number', (value) => Number.isInteger(value) && value >= 0),
};

/** Reads a matcher's arguments: an event's name and its arguments, or one object. */
export function toExpected(given: unknown, args: unknown[] = []): ExpectedBroadcast {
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

/** Tells the broadcasts that are as expected, `times` aside. */
export class Expectation {
  /** Whether a broadcast came from the expected publisher, if there is one. */
  readonly isFromPublisher: (broadcast: RecordedBroadcast) => boolean;

  constructor(
    readonly expected: ExpectedBroadcast,
    readonly equality: Equality,
  ) {
    const isPublisher = expected.from && testForPublisher(expected.from);
    this.isFromPublisher = ({ publisher }) => isPublisher?.(publisher) ?? true;
  }

  isMetBy(broadcast: RecordedBroadcast): boolean {
    if (broadcast.event !== this.expected.event) return false;
    return this.isFromPublisher(broadcast) && this.hasArguments(broadcast);
  }

  countIn(broadcasts: readonly RecordedBroadcast[]): number {
    return broadcasts.filter((broadcast) => this.isMetBy(broadcast)).length;
  }

  /**
   * Throws if the event can't come from the expected class. A subclass may declare more, so it goes
   * by the classes that did broadcast; if none did, by whether the name looks like a slip.
   */
  checkIsDeclared(broadcasts: readonly RecordedBroadcast[]): void {
    const { event, from } = this.expected;
    const fromClass = isFunction(from) ? (from as Declaring) : undefined;
    if (fromClass === undefined || allowsEvent(fromClass, event)) return;
    const publishers = broadcasts.filter(this.isFromPublisher).map(({ publisher }) => publisher);
    const classes = publishers.map((publisher) => readable(publisher).constructor);
    if (classes.some((each) => allowsEvent(each, event))) return;
    const isSlip = findNearest(event, declaredEventsOf(fromClass)) !== undefined;
    if (classes.length > 0 || isSlip) checkEvent(event, classes[0] ?? fromClass);
  }

  private hasArguments({ args }: RecordedBroadcast): boolean {
    const wanted = this.expected.args;
    if (wanted === undefined) return true;
    if (args.length !== wanted.length) return false;
    return args.every((arg, i) => this.equality.same(arg, wanted[i]));
  }
}

function allowsEvent(publisherClass: Declaring, event: string): boolean {
  return !publisherClass.broadcasts || declaredEventsOf(publisherClass).has(event);
}
