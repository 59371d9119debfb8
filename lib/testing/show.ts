import { inspect } from 'node:util';
import { describeName, nameOf, truncate } from '../core/util/describe';
import { isFunction, isPlainObject, isRevoked, isString } from '../core/util/values';
import { isMatcher, nameOfMatcher } from './equality/runner';
import type { ExpectedBroadcast } from './expected-types';
import { readable } from './publishers';
import type { RecordedBroadcast } from './recording';

const MAX_LISTED = 20;
const MAX_VALUE_LENGTH = 200;

const STACK_LINE = /\n\s+(at .*(:\d+\)?|<anonymous>\)?|\(index \d+\))|\.{3} \d+ lines matching.*)/g;

/** How much of two long texts is shown before the place where they differ. */
const LEAD = 40;

const BRIEFLY = { depth: 3 };
const IN_FULL = { depth: 30, maxStringLength: Infinity, maxArrayLength: Infinity };

/** An argument or a matcher, on one line. */
export function show(value: unknown): string {
  return truncate(render(value, BRIEFLY), MAX_VALUE_LENGTH);
}

/** Two values as `show` gives them; if that hides their difference, the parts around it. */
export function showApart(one: unknown, other: unknown): [string, string] {
  const brief: [string, string] = [show(one), show(other)];
  if (brief[0] !== brief[1]) return brief;
  const full = [render(one, IN_FULL), render(other, IN_FULL)];
  if (full[0] === full[1]) return brief;

  let alike = 0;
  while (full[0][alike] === full[1][alike]) alike++;
  const start = Math.max(alike - LEAD, 0);
  const [first, second] = full.map((text) => `...${truncate(text.slice(start), 2 * LEAD)}`);
  return [first, second];
}

export function showTimes(count: number): string {
  return `${count} ${count === 1 ? 'time' : 'times'}`;
}

/** An expected broadcast, in words. */
export function showExpected({ event, args, from, times }: ExpectedBroadcast): string {
  const parts = [args ? showCall(event, args) : describeName(event)];
  if (from) parts.push(isFunction(from) ? 'from' : 'from the given', nameOf(from));
  if (times !== undefined) parts.push('exactly', showTimes(times));
  return parts.join(' ');
}

/** What was broadcast, and where. */
export function listBroadcasts(broadcasts: readonly RecordedBroadcast[]): string {
  if (broadcasts.length === 0) return 'Nothing was broadcast.';
  const listed = broadcasts.slice(0, MAX_LISTED);
  const lines = listed.map((broadcast, i) => `  ${i + 1}. ${showBroadcast(broadcast)}`);
  if (broadcasts.length > MAX_LISTED) lines.push(`  and ${broadcasts.length - MAX_LISTED} more`);
  return ['Broadcast:', ...lines].join('\n');
}

/** The class of a broadcast's publisher. */
export function showPublisher({ publisher }: RecordedBroadcast): string {
  return nameOf(readable(publisher));
}

function showBroadcast(broadcast: RecordedBroadcast): string {
  const { event, args, source } = broadcast;
  return `${showCall(event, args)} from ${showPublisher(broadcast)} at ${source}`;
}

function showCall(event: string, args: readonly unknown[]): string {
  return `${describeName(event)}(${args.map(show).join(', ')})`;
}

function render(value: unknown, limits: { depth: number }): string {
  const shown = withMatchersInWords(value, limits.depth);
  const text = inspect(shown, { ...limits, breakLength: Infinity, compact: true });
  return text.replace(STACK_LINE, '').replace(/\n\s*/g, ' ');
}

/** The value, or a copy in which the matchers among its literals show what they accept. */
function withMatchersInWords(value: unknown, depth: number, around: unknown[] = []): unknown {
  if (isRevoked(value) || around.length > depth || around.includes(value)) return value;
  if (isMatcher(value)) return { [inspect.custom]: () => showMatcher(value) };
  if (!Array.isArray(value) && !isPlainObject(value)) return value;

  const changed = Object.entries(Object.getOwnPropertyDescriptors(value)).flatMap(
    ([key, field]) => {
      const shown = withMatchersInWords(field.value, depth, [...around, value]);
      return Object.is(shown, field.value) ? [] : [[key, shown]];
    },
  );
  if (changed.length === 0) return value;
  return Object.assign(Array.isArray(value) ? [] : {}, value, Object.fromEntries(changed));
}

function showMatcher(matcher: object): string {
  const { message, toAsymmetricMatcher, sample } = matcher as Record<string, unknown>;
  if (isString(message)) return `match.${message}`;
  const own = isFunction(toAsymmetricMatcher) ? toAsymmetricMatcher.call(matcher) : undefined;
  if (isString(own)) return own;
  if (sample === undefined || isFunction(sample)) return nameOf(matcher);
  return `${nameOfMatcher(matcher)} ${show(sample)}`;
}
