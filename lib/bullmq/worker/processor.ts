import { WorkCounter } from '../../core/util/async';
import { describe } from '../../core/util/describe';
import type { Job, Worker } from '../bullmq-types';
import { BrokenJobError } from '../errors';
import { deliveryIdOf, describeJob, type JobContext, type ListenerCall } from '../job';
import type { QueueConfig } from '../options/common';
import { bullmq } from '../peers';
import { storeWithCauses, toStorableError } from '../stored-error';
import { JobAttempt, type WorkerTools } from './attempt';
import {
  EventLoopMonitor,
  forgetResult,
  hasSavedResult,
  saveResult,
  takeSavedError,
} from './blocked';

/** BullMQ's default. */
const DEFAULT_LOCK_DURATION_MS = 30_000;

/** Reads each job that BullMQ gives a worker, calls its listener, and decides what becomes of it. */
export class Processor {
  /** Whether `worker.close()` has been called. */
  isClosing = false;
  /** Once a closing worker has put a job back, it must not run that job, or any other, again. */
  private isPuttingJobsBack = false;
  /** The attempts that are running, by BullMQ's job id. */
  private readonly attempts = new Map<string | undefined, JobAttempt>();
  /** Counts the results that are being saved after a blocked event loop. */
  private readonly resultsBeingSaved = new WorkCounter();
  private readonly lockDurationMs: number;
  private readonly eventLoop: EventLoopMonitor;

  constructor(
    private readonly config: QueueConfig,
    private readonly tools: WorkerTools,
  ) {
    this.lockDurationMs = config.bullmqOptions.lockDuration ?? DEFAULT_LOCK_DURATION_MS;
    this.eventLoop = new EventLoopMonitor(this.lockDurationMs);
  }

  /** Makes one attempt at a job. BullMQ completes the job if this resolves, and else fails it. */
  async process(job: Job): Promise<void> {
    if (job.stalledCounter > 0) await this.reloadSavedResult(job);
    if (this.isPuttingJobsBack) return this.putBack(job);
    if (hasSavedResult(job)) return finish(job, await takeSavedError(job));

    const { callListener, context } = this.read(job);
    const attempt = new JobAttempt(job, this.tools);
    // A stalled job may come back to this worker while its earlier attempt is still running.
    this.abortLostJob(job.id);
    this.attempts.set(job.id, attempt);
    let error: Error | undefined;
    try {
      await attempt.run(callListener, context);
    } catch (thrown) {
      const hasLimiter = this.config.bullmqOptions.limiter !== undefined;
      error = toStorableError(thrown, hasLimiter);
    }
    if (this.attempts.get(job.id) === attempt) this.attempts.delete(job.id);

    const blockedMs = this.eventLoop.blockedMsSince(job.processedOn!);
    if (blockedMs > 0) await this.checkLock(attempt, error, blockedMs);
    if (error !== undefined && attempt.isCancelled && this.isClosing) return this.putBack(job);
    finish(job, error);
  }

  /** Ends the running attempts, so that their jobs go back to the queue. Returns their number. */
  putRunningJobsBack(reason: Error): number {
    this.isPuttingJobsBack = true;
    for (const attempt of this.attempts.values()) {
      attempt.cancel(reason);
      attempt.interrupt(reason);
    }
    return this.attempts.size;
  }

  /**
   * Makes the worker abort a job's signal when the job is cancelled or its lock is lost. BullMQ's
   * own `cancelJob` is replaced, because it needs an AbortController for every job, used or not.
   */
  installCancellation(worker: Worker): void {
    worker.cancelJob = (id, reason) => {
      const attempt = this.attempts.get(id) ?? this.findByDeliveryId(id);
      attempt?.cancel(reason);
      return attempt !== undefined;
    };
    worker.cancelAllJobs = (reason) => this.attempts.forEach((attempt) => attempt.cancel(reason));
    worker.on('lockRenewalFailed', (ids) => ids.forEach((id) => this.abortLostJob(id)));
    worker.on('closed', () => {
      this.eventLoop.stop();
      // After `close(true)`, nothing renews the locks of the jobs that are still running.
      for (const id of this.attempts.keys()) this.abortLostJob(id);
    });
  }

  private read(job: Job): { callListener: ListenerCall; context: JobContext } {
    const { format, name } = this.config;
    try {
      const callListener = format.toListenerCall(job.data);
      const context = format.readContext(job.data);
      if (context.error !== undefined) throw context.error;
      return { callListener, context };
    } catch (error) {
      if (error instanceof BrokenJobError) {
        fail(job, toStorableError(new (bullmq().UnrecoverableError)(error.message)));
      }
      // The job is retried, because during a deploy another worker may be able to read it.
      const text = `The worker for the queue ${describe(name)} can't run a job, which is left to be retried`;
      this.tools.log.writeThrottled('unreadable job', { level: 'error', text, error });
      fail(job, toStorableError(error));
    }
  }

  /** Returns a job to the queue, and doesn't count the attempt. */
  private async putBack(job: Job): Promise<never> {
    this.isPuttingJobsBack = true;
    try {
      await job.moveToWait(job.token);
    } catch (cause) {
      const message = `${describeJob(job)} couldn't be put back. It runs again when its lock expires.`;
      this.tools.emitError(new Error(message, { cause }));
    }
    leaveJobAsItIs();
  }

  /** Returns if the job's lock has outlasted a blocked event loop. See `blocked.ts` for the rest. */
  private async checkLock(
    { job, mayHaveStoppedEarly }: JobAttempt,
    error: Error | undefined,
    blockedMs: number,
  ): Promise<void> {
    const problem =
      `${describeJob(job)} may have lost its lock, because the event loop was blocked for about ` +
      `${blockedMs} ms while it ran. Break up the synchronous work of its listener, or of one ` +
      `that runs beside it, or raise "lockDuration" from ${this.lockDurationMs} ms.`;
    this.tools.log.writeThrottled(`${job.name} blocked`, { level: 'error', text: problem });
    // A listener that stopped at its signal hasn't done its work, so it gets one more run.
    const deservesRerun = mayHaveStoppedEarly && job.stalledCounter === 0;
    const result = mayHaveStoppedEarly ? (error ?? new Error(problem)) : error;
    try {
      if (!deservesRerun) await this.save(job, result);
      const hasLock = await job.extendLock(job.token!, this.lockDurationMs);
      if (hasLock) return await forgetResult(job);
    } catch (cause) {
      const message = `${describeJob(job)} couldn't save its result. Another worker may have run it.`;
      this.tools.emitError(new Error(message, { cause }));
    }
    leaveJobAsItIs();
  }

  private async save(job: Job, result: Error | undefined): Promise<void> {
    this.resultsBeingSaved.begin();
    await saveResult(job, result).finally(this.resultsBeingSaved.end);
  }

  /** This worker may have fetched a stalled job again while it was still saving the job's result. */
  private async reloadSavedResult(job: Job): Promise<void> {
    await this.resultsBeingSaved.untilIdle();
    try {
      const stored = await this.tools.getJob(job.id!);
      if (stored !== undefined) job.progress = stored.progress;
    } catch (cause) {
      const message = `${describeJob(job)} has stalled, and couldn't be checked for a saved result.`;
      this.tools.emitError(new Error(message, { cause }));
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

function finish(job: Job, error: Error | undefined): void {
  if (error !== undefined) fail(job, error);
}

function fail(job: Job, error: Error): never {
  storeWithCauses(job, error);
  throw error;
}

/** At this error BullMQ neither completes nor fails the job. */
function leaveJobAsItIs(): never {
  throw new (bullmq().WaitingError)();
}
