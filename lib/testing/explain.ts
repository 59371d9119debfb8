import { inspect } from 'node:util';
import { clip, describe, describeName, nameOf } from '../support/describe';
import { suggest } from '../support/nearest';
import { isFunction, isObject, isString } from '../support/values';
import { isFrom, type ExpectedBroadcast } from './expectation';
import { matches, testOf } from './matches';
import type { RecordedBroadcast } from './recording';

const MAX_LISTED = 20;
const MAX_DIFFERENCES = 10;

function show(value: unknown): string {
  if (!testOf(value)) {
    const text = inspect(value, { depth: 3, breakLength: Infinity, compact: true });
    return clip(
      text
        .replace(
          /\n\s+(at .*(:\d+\)?|<anonymous>\)?|\(index \d+\))|\.{3} \d+ lines matching.*)/g,
          '',
        )
        .replace(/\n\s*/g, ' '),
      200,
    );
  }
  const { message, toAsymmetricMatcher } = value as Record<string, unknown>;
  if (isString(message)) return `match.${message}`;
  return isFunction(toAsymmetricMatcher)
    ? String(toAsymmetricMatcher.call(value))
    : nameOf(value as object);
}

const showCall = (event: string, args: readonly unknown[]): string =>
  `${describeName(event)}(${args.map(show).join(', ')})`;

export const showTimes = (count: number): string => `${count} ${count === 1 ? 'time' : 'times'}`;

/** An expected broadcast, in words. */
export function showExpected({ event, args, from, times }: ExpectedBroadcast): string {
  return (
    (args ? showCall(event, args) : describeName(event)) +
    (from ? ` from ${isFunction(from) ? '' : 'the given '}${nameOf(from)}` : '') +
    (times === undefined ? '' : ` exactly ${showTimes(times)}`)
  );
}

/** What was broadcast, and where. */
export function listBroadcasts(broadcasts: readonly RecordedBroadcast[]): string {
  if (broadcasts.length === 0) return 'Nothing was broadcast.';
  const lines = broadcasts
    .slice(0, MAX_LISTED)
    .map(
      ({ event, args, publisher, source }, i) =>
        `  ${i + 1}. ${showCall(event, args)} from ${nameOf(publisher)} at ${source}`,
    );
  if (broadcasts.length > MAX_LISTED) lines.push(`  and ${broadcasts.length - MAX_LISTED} more`);
  return ['Broadcast:', ...lines].join('\n');
}

/** How the broadcast nearest to the expected one differs from it. */
export function nearestMiss(
  broadcasts: readonly RecordedBroadcast[],
  expected: ExpectedBroadcast,
): string {
  const [nearest] = broadcasts
    .map((broadcast, i) => ({
      number: i + 1,
      lines: broadcast.event === expected.event ? compare(broadcast, expected) : [],
    }))
    .filter(({ lines }) => lines.length > 0)
    .sort((a, b) => a.lines.length - b.lines.length);
  const events = broadcasts.map(({ event }) => event);
  if (!nearest) return suggest(expected.event, new Set(events)).trim();
  return [
    `The nearest is number ${nearest.number}:`,
    ...nearest.lines.slice(0, MAX_DIFFERENCES),
  ].join('\n  ');
}

function compare(broadcast: RecordedBroadcast, expected: ExpectedBroadcast): string[] {
  const lines = expected.args ? differences('args', broadcast.args, [...expected.args]) : [];
  return isFrom(broadcast, expected)
    ? lines
    : [
        `publisher: expected ${nameOf(expected.from!)}, got another (${nameOf(broadcast.publisher)})`,
        ...lines,
      ];
}

function differences(path: string, actual: unknown, expected: unknown, depth = 6): string[] {
  if (matches(actual, expected)) return [];
  const inner =
    depth > 0 &&
    isObject(actual) &&
    isObject(expected) &&
    !testOf(expected) &&
    Array.isArray(actual) === Array.isArray(expected)
      ? Object.keys({ ...expected, ...actual }).flatMap((key) => {
          const at = Array.isArray(actual)
            ? `${path}[${key}]`
            : describeName(key) === key
              ? `${path}.${key}`
              : `${path}[${describe(key)}]`;
          if (!Object.hasOwn(actual, key)) {
            return `${at}: expected ${show(expected[key])}, got nothing`;
          }
          return Object.hasOwn(expected, key)
            ? differences(at, actual[key], expected[key], depth - 1)
            : `${at}: expected nothing, got ${show(actual[key])}`;
        })
      : [];
  return inner.length > 0 ? inner : [`${path}: expected ${show(expected)}, got ${show(actual)}`];
}
