import { inspect } from 'node:util';
import { clip, describeName, nameOf } from '../core/support/describe';
import { isFunction, isString } from '../core/support/values';
import { isMatcher } from './equality/runner';
import type { ExpectedBroadcast } from './expected-types';
import { readable } from './publishers';
import type { RecordedBroadcast } from './recording';

const MAX_LISTED = 20;
const MAX_VALUE_LENGTH = 200;

const STACK_LINE = /\n\s+(at .*(:\d+\)?|<anonymous>\)?|\(index \d+\))|\.{3} \d+ lines matching.*)/g;

/** An argument or a matcher, on one line. */
export function show(value: unknown): string {
  if (isMatcher(value)) return showMatcher(value);
  const text = inspect(value, { depth: 3, breakLength: Infinity, compact: true });
  const line = text.replace(STACK_LINE, '').replace(/\n\s*/g, ' ');
  return clip(line, MAX_VALUE_LENGTH);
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

function showMatcher(matcher: object): string {
  const { message, toAsymmetricMatcher } = matcher as Record<string, unknown>;
  if (isString(message)) return `match.${message}`;
  if (isFunction(toAsymmetricMatcher)) return String(toAsymmetricMatcher.call(matcher));
  return nameOf(matcher);
}
