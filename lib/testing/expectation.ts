import { isPublisher } from '../conventions/is-publisher';
import { ARRAY, check, checkOptions, refuse, rule, STRING, type Rule } from '../support/check';
import { isFunction, isObject, isString } from '../support/values';
import { matches } from './matches';
import type { RecordedBroadcast } from './recording';

/** A broadcast that a test looks for. */
export interface ExpectedBroadcast {
  event: string;
  /** Compared deeply, honouring matchers. Left out, any will do; `[]` means none. */
  args?: readonly unknown[] | undefined;
  /** The publisher, or its class. */
  from?: object | undefined;
  /** Exactly how many. Left out, at least one. */
  times?: number | undefined;
}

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
export function toExpected(expected: unknown, args: unknown[] = []): ExpectedBroadcast {
  if (isString(expected)) return { event: expected, args: args.length > 0 ? args : undefined };
  if (!isObject(expected) || Array.isArray(expected)) {
    refuse('The expected broadcast', "an event's name or { event, args, from, times }", expected);
  }
  checkOptions(expected, RULES);
  check('The expected event', expected.event, RULES.event);
  if (args.length > 0) refuse('Arguments after an object', 'given as its "args"', args);
  return expected as unknown as ExpectedBroadcast;
}

/** Whether a broadcast came from the expected publisher, if there is one. */
export const isFrom = ({ publisher }: RecordedBroadcast, { from }: ExpectedBroadcast): boolean =>
  from === undefined || (isFunction(from) ? publisher instanceof from : publisher === from);

/** Whether a broadcast is one of those expected, `times` aside. */
export const fits = (broadcast: RecordedBroadcast, expected: ExpectedBroadcast): boolean =>
  broadcast.event === expected.event &&
  isFrom(broadcast, expected) &&
  (!expected.args || matches(broadcast.args, [...expected.args]));
