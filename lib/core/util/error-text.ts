// Turns an error and its causes into text, for a job's stack trace and for the log.

import { describe, printable, truncate } from './describe';
import { isObject, isString } from './values';

const MAX_CAUSES = 10;
const MAX_SUMMARY_LENGTH = 1000;

/** Returns the messages of an error and of its causes, on one short line. It never throws. */
export function summarizeError(error: unknown): string {
  const messages = [error, ...causesOf(error)].map((each) =>
    truncate(reasonOf(each), MAX_SUMMARY_LENGTH),
  );
  const summary = [...new Set(messages)].join('; caused by: ');
  return printable(truncate(summary, MAX_SUMMARY_LENGTH));
}

/** Returns an error's first causes: its `cause`, an AggregateError's `errors`, and then theirs. */
export function causesOf(error: unknown): unknown[] {
  // The loop also visits what it adds to the set, and a cycle adds nothing new.
  const found = new Set([error]);
  for (const each of found) {
    for (const cause of directCausesOf(each)) {
      if (found.size <= MAX_CAUSES) found.add(cause);
    }
  }
  return [...found].slice(1);
}

function directCausesOf(error: unknown): unknown[] {
  try {
    const { cause, errors } = Object(error);
    const aggregated: unknown[] = Array.isArray(errors) ? errors.slice(0, MAX_CAUSES) : [];
    return [cause, ...aggregated].filter((each) => each !== undefined && each !== null);
  } catch {
    // A getter has thrown, or it is a revoked Proxy. The error itself is still described.
    return [];
  }
}

/** Returns an error's stack, with its message. It never throws. */
export function stackOf(error: unknown): string {
  const stack = textAt(error, 'stack');
  const reason = reasonOf(error);
  if (stack === undefined) return reason;
  // A stack lacks the message if that was set later, or if only a code says what went wrong.
  return stack.includes(reason) ? stack : `${reason}\n${stack}`;
}

/** A refused connection to several addresses has no message, only a code. */
function reasonOf(error: unknown): string {
  return (
    textAt(error, 'message') ?? textAt(error, 'code') ?? textAt(error, 'name') ?? describe(error, 0)
  );
}

/** Returns a property's value if that is text and not empty. */
function textAt(error: unknown, key: string): string | undefined {
  try {
    const value = isObject(error) ? error[key] : undefined;
    return isString(value) && value !== '' ? value : undefined;
  } catch {
    return undefined;
  }
}
