// What happens when a job fails: its error is stored, it is retried after a backoff, and after its
// last attempt it is reported.

import type { WorkCounter } from '../../core/util/async';
import { describe, truncate } from '../../core/util/describe';
import { isObject, isString } from '../../core/util/values';
import type { BackoffStrategy, Job, Worker } from '../bullmq-types';
import { isControlFlowError, isUnrecoverable } from '../internals';
import type { JobFormat } from '../job';
import { FIRST_BACKOFF_MS } from '../options/job-options';
import { bullmq } from '../peers';
import { escapeLoneSurrogates } from '../serializer/serializer';
import { deliveryIdOf, withJobStore, toAwaitable } from './current-job';

/** A job that has failed and won't be retried. A name that its data lacks is `''`. */
export interface FailedJob {
  /** The id that `currentJob()` gave the listener. */
  readonly id: string;
  /** The listener's name in `listeners`. */
  readonly listener: string;
  /** The name of the listener's method that the job was for. */
  readonly method: string;
  /** The name of the event that was broadcast. */
  readonly event: string;
  /** The listener's arguments, or `undefined` if they can't be read. */
  readonly args: unknown[] | undefined;
}

/** A function that is told of each job that has failed and won't be retried. */
export type OnFinalFailure = (error: Error, job: FailedJob) => unknown;

/** The longest message or stack that is stored. A job keeps a stack for each of its attempts. */
const MAX_ERROR_TEXT_LENGTH = 50_000;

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

// PostgreSQL refuses text with a lone surrogate or a NUL.
function toStorableText(text: string): string {
  return escapeLoneSurrogates(truncate(text, MAX_ERROR_TEXT_LENGTH)).replaceAll('\0', '\\0');
}

/**
 * Wraps the user's strategy for custom backoff types. If that is missing or throws, BullMQ would
 * leave the job active until it stalls. The wrapper emits the error, and uses the default backoff.
 */
export function withDefaultBackoff(
  strategy: BackoffStrategy | undefined,
  emitError: (error: Error) => void,
): BackoffStrategy {
  return async (attemptsMade, type, ...rest) => {
    try {
      if (!strategy) throw new Error('The worker has no settings.backoffStrategy.');
      return await strategy(attemptsMade, type, ...rest);
    } catch (cause) {
      const message = `The backoff ${describe(type)} failed, so the default is used.`;
      emitError(new Error(message, { cause }));
      return FIRST_BACKOFF_MS * 2 ** (attemptsMade - 1);
    }
  };
}

/**
 * Passes each job that has failed and won't be retried to `onFinalFailure`. Without that option the
 * job is logged, unless the user listens for the worker's 'failed' event.
 */
export function reportFinalFailures(
  worker: Worker,
  onFinalFailure: OnFinalFailure | undefined,
  format: JobFormat,
  activeWork: WorkCounter,
): void {
  worker.on('failed', (job, error) => {
    const willBeRetried = job !== undefined && !job.finishedOn;
    if (willBeRetried) return;
    if (onFinalFailure !== undefined && job !== undefined) {
      void callOnFinalFailure(onFinalFailure, error, job, format, activeWork);
      return;
    }
    const hasUserListener = worker.listenerCount('failed') > 1;
    if (hasUserListener) return;
    const subject = `${describeJob(job)} in the queue ${describe(worker.name)}`;
    console.error('%s', `[earshot] ${subject} has failed for good:`, error);
  });
}

/** Calls `onFinalFailure` in the job's async context. `worker.close()` waits for it. */
async function callOnFinalFailure(
  onFinalFailure: OnFinalFailure,
  error: Error,
  job: Job,
  format: JobFormat,
  activeWork: WorkCounter,
): Promise<void> {
  const callAndAwait = async (): Promise<void> => {
    await toAwaitable(onFinalFailure(error, toFailedJob(job, format)));
  };
  const { snapshot } = format.readContext(job.data);
  const jobStore = { job: undefined, hasOwnId: false, activeWork };
  activeWork.begin();
  try {
    await withJobStore(jobStore, () => snapshot.run(callAndAwait));
  } catch (handlerError) {
    const heading = `[earshot] ${describeJob(job)} has failed for good, and so has onFinalFailure:`;
    console.error('%s', heading, handlerError, error);
  } finally {
    activeWork.end();
  }
}

function toFailedJob(job: Job, format: JobFormat): FailedJob {
  const stringAt = (key: string): string => (isString(job.data?.[key]) ? job.data[key] : '');
  return {
    id: deliveryIdOf(job),
    listener: stringAt('listener'),
    method: stringAt('method'),
    event: stringAt('event'),
    args: tryReadArguments(job, format),
  };
}

function tryReadArguments(job: Job, format: JobFormat): unknown[] | undefined {
  try {
    return format.readArguments(job.data);
  } catch {
    // The job failed for the same reason, so `onFinalFailure` gets that as its error.
    return undefined;
  }
}

/** Names a job, as the start of a sentence in a log. */
export function describeJob(job: Job | undefined): string {
  return job ? `The job ${describe(job.name)} with the id ${describe(job.id)}` : 'A job';
}
