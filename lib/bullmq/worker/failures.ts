// What happens when an attempt fails: it is logged, the job is retried after a backoff, and after
// its last attempt `onFinalFailure` is called.

import { describe } from '../../core/util/describe';
import type { ThrottledLog } from '../../core/util/throttled-log';
import type { BackoffStrategy, Job, Worker } from '../bullmq-types';
import { deliveryIdOf, describeJob, type JobFormat, type JobSummary } from '../job';
import { FIRST_BACKOFF_MS } from '../options/job-options';
import { maxAttemptsOf, type WorkerTools } from './attempt';
import { toAwaitable, withJobStore } from './current-job';

/**
 * A job that has failed and won't be retried, as `onFinalFailure` gets it. If the job's data lacks
 * the name of its listener, method or event, that field is `''`.
 */
export interface FailedJob extends JobSummary {
  /** The job's id, which its listener sees as `currentJob().id`. */
  readonly id: string;
}

/** A function that is told of each job that has failed and won't be retried. */
export type OnFinalFailure = (error: Error, job: FailedJob) => unknown;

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
 * Logs each failed attempt, unless the user listens for the worker's 'failed' event. A job's last
 * attempt goes to `onFinalFailure` instead, if there is one.
 */
export function reportFailures(
  worker: Worker,
  onFinalFailure: OnFinalFailure | undefined,
  format: JobFormat,
  tools: WorkerTools,
): void {
  worker.on('failed', (job, error) => {
    const hasUserListener = worker.listenerCount('failed') > 1;
    if (job?.finishedOn && onFinalFailure !== undefined) {
      void callOnFinalFailure(onFinalFailure, error, job, format, tools);
    } else if (job !== undefined && !hasUserListener) {
      logFailedAttempt(tools.log, job, error);
    }
  });
}

function logFailedAttempt(log: ThrottledLog, job: Job, error: Error): void {
  const subject = `${describeJob(job)} in the queue ${describe(job.queueName)}`;
  const attempt = `attempt ${job.attemptsMade} of ${maxAttemptsOf(job)}`;
  if (job.finishedOn) {
    const text = `${subject} has failed for good, at ${attempt}`;
    log.writeThrottled(`${job.name} failed for good`, { level: 'error', text, error });
    return;
  }
  const seconds = Math.round((job.delay || 0) / 100) / 10;
  const text = `${subject} failed at ${attempt}, and is tried again in ${seconds} s`;
  log.writeThrottled(`${job.name} failed`, { level: 'warn', text, error });
}

/** Calls `onFinalFailure` in the job's async context. `worker.close()` waits for it. */
async function callOnFinalFailure(
  onFinalFailure: OnFinalFailure,
  error: Error,
  job: Job,
  format: JobFormat,
  { activeWork, log }: WorkerTools,
): Promise<void> {
  const callAndAwait = async (): Promise<void> => {
    const failedJob = { id: deliveryIdOf(job), ...format.summarize(job.data) };
    await toAwaitable(onFinalFailure(error, failedJob));
  };
  const { snapshot } = format.readContext(job.data);
  const jobStore = { job: undefined, attempt: undefined, hasOwnId: false, activeWork };
  activeWork.begin();
  try {
    await withJobStore(jobStore, () => snapshot.run(callAndAwait));
  } catch (handlerError) {
    const text = `${describeJob(job)} has failed for good, and so has onFinalFailure`;
    const both = new AggregateError([handlerError, error], 'Both have thrown');
    log.write({ level: 'error', text, error: both });
  } finally {
    activeWork.end();
  }
}
