import { withTimeout, type WorkCounter } from '../../core/util/async';
import { MAX_TIMEOUT_MS } from '../../core/util/checks';
import { describe } from '../../core/util/describe';
import { throttledLog } from '../../core/util/log';
import { isString } from '../../core/util/values';
import type { Job, Worker } from '../bullmq-types';
import { BrokenJobError } from '../errors';
import type { JobContext } from '../job';
import type { QueueConfig } from '../options/common';
import { bullmq } from '../peers';
import {
  deliveryIdOf,
  withJobStore,
  toAwaitable,
  type JobStore,
  type RunningJob,
} from './current-job';
import { describeJob, toStorableError } from './failures';

/** A listener whose job has no `timeout` is logged once it has run this long. */
const SLOW_JOB_WARNING_MS = 5 * 60_000;

/** Reads each job that BullMQ gives a worker, and calls its listener. */
export class Processor {
  /** The attempts that are running, by BullMQ's job id. */
  private readonly attempts = new Map<string | undefined, JobAttempt>();
  private readonly logUnreadableJob: (error: unknown) => void;

  constructor(
    private readonly config: QueueConfig,
    private readonly activeWork: WorkCounter,
    private readonly emitError: (error: Error) => void,
  ) {
    const worker = `The worker for the queue ${describe(config.name)}`;
    this.logUnreadableJob = throttledLog(
      `[earshot] ${worker} can't run a job, which is left to be retried:`,
    );
  }

  /** Makes one attempt at a job. BullMQ completes the job if this resolves, and else fails it. */
  async process(job: Job): Promise<void> {
    const { callListener, context } = this.read(job);
    const attempt = new JobAttempt(job, this.activeWork, this.emitError);
    // A stalled job may come back to this worker while its earlier attempt is still running.
    this.abortLostJob(job.id);
    this.attempts.set(job.id, attempt);
    try {
      await attempt.run(callListener, context);
    } catch (error) {
      const hasLimiter = this.config.bullmqOptions.limiter !== undefined;
      throw toStorableError(error, hasLimiter);
    } finally {
      if (this.attempts.get(job.id) === attempt) this.attempts.delete(job.id);
    }
  }

  /**
   * Makes the worker abort a job's signal when the job is cancelled or its lock is lost. BullMQ's
   * own `cancelJob` is replaced, because it needs an AbortController for every job, used or not.
   */
  installCancellation(worker: Worker): void {
    worker.cancelJob = (id, reason) => {
      const attempt = this.attempts.get(id) ?? this.findByDeliveryId(id);
      attempt?.abort(reason);
      return attempt !== undefined;
    };
    worker.cancelAllJobs = (reason) => this.attempts.forEach((attempt) => attempt.abort(reason));
    worker.on('lockRenewalFailed', (ids) => ids.forEach((id) => this.abortLostJob(id)));
    // After `close(true)`, nothing renews the locks of the jobs that are still running.
    worker.on('closed', () => this.attempts.forEach((_attempt, id) => this.abortLostJob(id)));
  }

  private read({ data }: Job): { callListener: () => unknown; context: JobContext } {
    const { format } = this.config;
    try {
      const callListener = format.toListenerCall(data);
      const context = format.readContext(data);
      if (context.error !== undefined) throw context.error;
      return { callListener, context };
    } catch (error) {
      if (error instanceof BrokenJobError) {
        throw toStorableError(new (bullmq().UnrecoverableError)(error.message));
      }
      // The job is retried, because during a deploy another worker may be able to read it.
      this.logUnreadableJob(error);
      throw toStorableError(error);
    }
  }

  private findByDeliveryId(id: string): JobAttempt | undefined {
    return [...this.attempts.values()].find(({ job }) => deliveryIdOf(job) === id);
  }

  private abortLostJob(id: string | undefined): void {
    this.attempts
      .get(id)
      ?.abort(new Error('The worker has lost this job and its lock, so another may run it.'));
  }
}

/** One attempt at a job on this worker: the call of its listener, its timeout and its signal. */
class JobAttempt {
  /** It is created at first use, because most listeners never read the signal. */
  private abortController: AbortController | undefined;

  constructor(
    readonly job: Job,
    private readonly activeWork: WorkCounter,
    /** Emits the worker's 'error' event. */
    private readonly emitError: (error: Error) => void,
  ) {}

  /** Aborts the job's signal. That doesn't end the attempt: it is up to the listener to stop. */
  abort(reason: unknown): void {
    this.abortController ??= new AbortController();
    this.abortController.abort(reason);
  }

  /** Calls the listener in the job's context. Settles as it does, or rejects at the timeout. */
  async run(callListener: () => unknown, { snapshot }: JobContext): Promise<void> {
    const { job, activeWork } = this;
    const hasOwnId = isString(job.data.id);
    const jobStore: JobStore = { job: this.toRunningJob(), hasOwnId, activeWork };
    const callAndAwait = async (): Promise<void> => {
      try {
        // The result is awaited inside `withJobStore`, because a lazy thenable starts only then.
        await toAwaitable(callListener());
      } finally {
        jobStore.job = undefined;
      }
    };
    const timeoutMs = timeoutOf(job);
    const slowJobTimer = timeoutMs === undefined ? this.startSlowJobTimer() : undefined;
    activeWork.begin();
    try {
      const listenerDone = withJobStore(jobStore, () => snapshot.run(callAndAwait));
      if (timeoutMs === undefined) await listenerDone;
      else await this.enforceTimeout(timeoutMs, listenerDone);
    } finally {
      clearTimeout(slowJobTimer);
      activeWork.end();
    }
  }

  /**
   * Waits for the listener. At the timeout it aborts the job's signal and throws a `TimeoutError`,
   * which BullMQ counts as a failed attempt and retries like any other. A listener can't be killed:
   * one that ignores the signal runs on, and neither the worker nor its `close()` waits for it.
   */
  private async enforceTimeout(timeoutMs: number, listenerDone: Promise<void>): Promise<void> {
    const finished = listenerDone.then(() => true);
    const finishedInTime = await withTimeout(timeoutMs, finished);
    if (finishedInTime) return;

    const subject = `The listener ${describe(this.job.name)}`;
    const timeoutError = new Error(`${subject} timed out after ${timeoutMs} ms.`);
    timeoutError.name = 'TimeoutError';
    // The attempt has failed already, so a later error can only go to the worker's 'error' event.
    listenerDone.catch((cause: unknown) => {
      const isCausedByAbort = cause === timeoutError || Object(cause).cause === timeoutError;
      if (isCausedByAbort) return;
      this.emitError(new Error(`${subject} failed after its timeout.`, { cause }));
    });
    this.abort(timeoutError);
    throw timeoutError;
  }

  private startSlowJobTimer(): NodeJS.Timeout {
    const warn = (): void => {
      const advice = 'If it may hang, give it the job option "timeout".';
      console.error('%s', `[earshot] ${describeJob(this.job)} has run for five minutes. ${advice}`);
    };
    return setTimeout(warn, SLOW_JOB_WARNING_MS).unref();
  }

  private toRunningJob(): RunningJob {
    const { attemptsMade, opts } = this.job;
    const maxAttempts = Math.max(opts.attempts ?? 1, 1);
    const job = { id: deliveryIdOf(this.job), attempt: attemptsMade + 1, maxAttempts };
    const getSignal = (): AbortSignal => {
      this.abortController ??= new AbortController();
      return this.abortController.signal;
    };
    return Object.defineProperty(job, 'signal', { get: getSignal }) as RunningJob;
  }
}

/** Returns the job option `timeout`, if it is usable. Earlier releases stored it unchecked. */
function timeoutOf({ opts }: Job): number | undefined {
  const { timeout } = opts as { timeout?: unknown };
  const isUsable = typeof timeout === 'number' && timeout > 0 && timeout <= MAX_TIMEOUT_MS;
  return isUsable ? timeout : undefined;
}
