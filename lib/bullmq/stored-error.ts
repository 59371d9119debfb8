// How the error of a failed attempt is stored in its job, and read back.

import { describe } from '../core/util/describe';
import { summarizeError } from '../core/util/error-text';
import { isObject, isString } from '../core/util/values';
import type { Job } from './bullmq-types';
import { stackWithCauses, toStorableText } from './error-text';
import { isControlFlowError, isUnrecoverable, overrideStoredError } from './internals';
import { bullmq } from './peers';

/** The last line of a stored stack. BullMQ has no public way to tell when an attempt failed. */
const FAILED_AT = /\nFailed at (\S+)$/;

/** Turns what a listener threw into an error that BullMQ can store and counts as a failure. */
export function toStorableError(thrown: unknown, hasLimiter = false): Error {
  try {
    // A RateLimitError puts the job back uncounted. Without a limiter, that would be a busy loop.
    if (hasLimiter && thrown instanceof bullmq().RateLimitError) return thrown;
    if (isObject(thrown) && isString(thrown.stack)) return sanitize(thrown as unknown as Error);
  } catch {
    // The value has a getter that throws, or is a revoked Proxy. It becomes the cause below.
  }
  return new Error(`The listener threw ${describe(thrown)}.`, { cause: thrown });
}

/** Has BullMQ store the error with its causes and the time, when it now fails the job. */
export function storeWithCauses(job: Job, error: Error): void {
  const reason = error.message || summarizeError(error);
  const stack = `${stackWithCauses(error)}\nFailed at ${new Date().toISOString()}`;
  overrideStoredError(job, reason, stack);
}

/** Returns the error of a job's last failed attempt. Its stack includes those of its causes. */
export function readStoredError(job: Job): Error {
  const error = new Error(job.failedReason);
  error.stack = job.stacktrace?.at(-1)?.replace(FAILED_AT, '') ?? `Error: ${error.message}`;
  const name = /^\w+(?=: |\n)/.exec(error.stack)?.[0] ?? 'Error';
  return Object.defineProperty(error, 'name', { value: name, writable: true, configurable: true });
}

/** Returns when a job's last attempt failed. If that wasn't stored, it gives when that one began. */
export function failureTimeOf(job: Job): number {
  const stored = FAILED_AT.exec(job.stacktrace?.at(-1) ?? '')?.[1];
  return Date.parse(stored ?? '') || (job.processedOn ?? job.timestamp);
}

/**
 * Returns the error, or a copy if BullMQ can't store its text or wouldn't count it as a failure.
 */
function sanitize(error: Error): Error {
  const isControlFlow = isControlFlowError(error);
  const reason = isString(error.message) ? error.message : describe(error.message);
  const message = toStorableText(isControlFlow ? `${String(error.name)}: ${reason}` : reason);
  const stack = toStorableText(error.stack!);
  if (!isControlFlow && message === error.message && stack === error.stack) return error;

  const ErrorClass = isUnrecoverable(error) ? bullmq().UnrecoverableError : Error;
  const name = isControlFlow ? ErrorClass.name : String(error.name);
  return Object.assign(new ErrorClass(message), { name, stack, cause: error });
}
