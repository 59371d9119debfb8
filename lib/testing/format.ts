import { inspect } from 'node:util';
import { describeName, nameOf, truncate } from '../core/util/describe';
import { isFunction, isPlainObject, isRevoked, isString } from '../core/util/values';
import { isMatcher, nameOfMatcher } from './equality/test-runner';
import type { ExpectedBroadcast } from './expectation';
import { readablePublisher, type RecordedBroadcast } from './recording';

const MAX_LISTED = 20;
const MAX_VALUE_LENGTH = 200;

const STACK_LINE = /\n\s+(at .*(:\d+\)?|<anonymous>\)?|\(index \d+\))|\.{3} \d+ lines matching.*)/g;

/** How much of two long texts is shown before the place where they differ. */
const CONTEXT_LENGTH = 40;

const BRIEF_LIMITS = { depth: 3 };
const FULL_LIMITS = { depth: 30, maxStringLength: Infinity, maxArrayLength: Infinity };

/** Formats an argument or a matcher on one line. */
export function formatValue(value: unknown): string {
  return truncate(render(value, BRIEF_LIMITS), MAX_VALUE_LENGTH);
}

/** Formats two values. If truncation would hide their difference, it shows the text around that. */
export function formatPair(one: unknown, other: unknown): [string, string] {
  const brief: [string, string] = [formatValue(one), formatValue(other)];
  if (brief[0] !== brief[1]) return brief;
  const full = [render(one, FULL_LIMITS), render(other, FULL_LIMITS)];
  if (full[0] === full[1]) return brief;

  let commonLength = 0;
  while (full[0][commonLength] === full[1][commonLength]) commonLength++;
  const start = Math.max(commonLength - CONTEXT_LENGTH, 0);
  const [first, second] = full.map(
    (text) => `...${truncate(text.slice(start), 2 * CONTEXT_LENGTH)}`,
  );
  return [first, second];
}

/** Formats a count as "1 time" or "2 times". */
export function formatTimes(count: number): string {
  return `${count} ${count === 1 ? 'time' : 'times'}`;
}

/** Formats an expected broadcast for a failure message. */
export function formatExpected({ event, args, from, times }: ExpectedBroadcast): string {
  const parts = [args ? formatCall(event, args) : describeName(event)];
  if (from) parts.push(isFunction(from) ? 'from' : 'from the given', nameOf(from));
  if (times !== undefined) parts.push('exactly', formatTimes(times));
  return parts.join(' ');
}

/** Formats a numbered list of broadcasts, each with its publisher and call site. */
export function formatBroadcasts(broadcasts: readonly RecordedBroadcast[]): string {
  if (broadcasts.length === 0) return 'Nothing was broadcast.';
  const listed = broadcasts.slice(0, MAX_LISTED);
  const lines = listed.map((broadcast, i) => `  ${i + 1}. ${formatBroadcast(broadcast)}`);
  if (broadcasts.length > MAX_LISTED) lines.push(`  and ${broadcasts.length - MAX_LISTED} more`);
  return ['Broadcast:', ...lines].join('\n');
}

/** Returns the class name of a broadcast's publisher. */
export function formatPublisher({ publisher }: RecordedBroadcast): string {
  return nameOf(readablePublisher(publisher));
}

function formatBroadcast(broadcast: RecordedBroadcast): string {
  const { event, args, source } = broadcast;
  return `${formatCall(event, args)} from ${formatPublisher(broadcast)} at ${source}`;
}

function formatCall(event: string, args: readonly unknown[]): string {
  return `${describeName(event)}(${args.map(formatValue).join(', ')})`;
}

function render(value: unknown, limits: { depth: number }): string {
  const shown = withPrintableMatchers(value, limits.depth);
  const text = inspect(shown, { ...limits, breakLength: Infinity, compact: true });
  return text.replace(STACK_LINE, '').replace(/\n\s*/g, ' ');
}

/** Returns the value, or a copy in which each nested matcher prints as what it accepts. */
function withPrintableMatchers(value: unknown, depth: number, ancestors: unknown[] = []): unknown {
  if (isRevoked(value) || ancestors.length > depth || ancestors.includes(value)) return value;
  if (isMatcher(value)) return { [inspect.custom]: () => formatMatcher(value) };
  if (!Array.isArray(value) && !isPlainObject(value)) return value;

  const changed = Object.entries(Object.getOwnPropertyDescriptors(value)).flatMap(
    ([key, field]) => {
      const shown = withPrintableMatchers(field.value, depth, [...ancestors, value]);
      return Object.is(shown, field.value) ? [] : [[key, shown]];
    },
  );
  if (changed.length === 0) return value;
  return Object.assign(Array.isArray(value) ? [] : {}, value, Object.fromEntries(changed));
}

function formatMatcher(matcher: object): string {
  const { message, toAsymmetricMatcher, sample } = matcher as Record<string, unknown>;
  if (isString(message)) return `match.${message}`;
  const description = isFunction(toAsymmetricMatcher)
    ? toAsymmetricMatcher.call(matcher)
    : undefined;
  if (isString(description)) return description;
  if (sample === undefined || isFunction(sample)) return nameOf(matcher);
  return `${nameOfMatcher(matcher)} ${formatValue(sample)}`;
}
