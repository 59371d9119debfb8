import type { WorkCounter } from '../../core/util/async';
import { MAX_TIMEOUT_MS } from '../../core/util/checks';
import { describe } from '../../core/util/describe';
import { isString, isThenable } from '../../core/util/values';
import type { ThrottledLog } from '../../core/util/throttled-log';
import type { Job } from '../bullmq-types';
import { deliveryIdOf, describeJob, type JobContext, type ListenerCall } from '../job';
import { toAwaitable, withJobStore, type JobStore, type RunningJob } from './current-job';

/** A listener whose job has no `timeout` is logged once it has run this long. */
const SLOW_JOB_WARNING_MS = 5 * 60_000;

/** What an attempt needs of its worker. */
export interface WorkerTools {
  /** Counts the work that `worker.close()` waits for. */
  readonly activeWork: WorkCounter;
  readonly log: ThrottledLog;
  /** Emits the worker's 'error' event. */
  emitError(error: Error): void;
  /** Reads a job of the worker's queue from the server. */
  getJob(id: string): Promise<Job | undefined>;
}

/**
 * One attempt at a job on this worker: the call of its listener, its timeout and its signal.
 *
 * The job's `timeout` and the worker's `closeTimeout` interrupt an attempt. That aborts the signal,
 * and rejects `run` at once. A listener can't be killed: one that ignores the signal runs on, and
 * neither the worker nor its `close()` waits for it.
 */
export class JobAttempt {
  /** Whether `cancelJob`, `cancelAllJobs` or the `closeTimeout` has asked the listener to stop. */
  isCancelled = false;
  private readonly timeoutMs: number | undefined;
  private readonly store: JobStore;
  /** It is created at first use, because most listeners never read the signal. */
  private abortController: AbortController | undefined;
  private wasSignalRead = false;
  /** The error with which the attempt was interrupted, if it was. */
  private interruption: Error | undefined;
  /** Each of these rejects one promise that `untilInterrupted` has returned. */
  private readonly onInterrupt = new Set<() => void>();
  /** How many promises of the listener's are still pending after the interruption. */
  private abandonedCount = 0;

  constructor(
    readonly job: Job,
    private readonly worker: WorkerTools,
  ) {
    this.timeoutMs = timeoutOf(job);
    this.store = {
      job: this.toRunningJob(),
      attempt: this,
      hasOwnId: isString(job.data.id),
      activeWork: worker.activeWork,
    };
  }

  /** Whether the attempt has ended at a timeout, though its listener may run on. */
  get isInterrupted(): boolean {
    return this.interruption !== undefined;
  }

  /** Whether the listener may have stopped before its work was done, because its signal aborted. */
  get mayHaveStoppedEarly(): boolean {
    return this.wasSignalRead && this.abortController!.signal.aborted;
  }

  /** Calls the listener in the job's context. Settles as it does, or rejects when interrupted. */
  async run(callListener: ListenerCall, { snapshot }: JobContext): Promise<void> {
    const { activeWork } = this.worker;
    // Tracing and `instrument` get the listener's promise through this, so they see a timeout too.
    const limitResult = (result: unknown): unknown =>
      isThenable(result) ? this.untilInterrupted(Promise.resolve(result)) : result;
    const callAndAwait = async (): Promise<void> => {
      try {
        // The result is awaited inside `withJobStore`, because a lazy thenable starts only then.
        await toAwaitable(callListener(limitResult));
      } finally {
        this.clearStoreIfDone();
      }
    };

    const timer = this.startTimer();
    activeWork.begin();
    try {
      await this.untilInterrupted(withJobStore(this.store, () => snapshot.run(callAndAwait)));
    } finally {
      clearTimeout(timer);
      activeWork.end();
    }
  }

  /** Aborts the job's signal. That doesn't end the attempt: it is up to the listener to stop. */
  abort(reason: unknown): void {
    this.abortController ??= new AbortController();
    this.abortController.abort(reason);
  }

  /** Aborts the job's signal, because the user wants the listener to stop. */
  cancel(reason: unknown): void {
    this.isCancelled = true;
    this.abort(reason);
  }

  /** Ends the attempt now with this error, and aborts the job's signal. */
  interrupt(error: Error): void {
    this.interruption = error;
    for (const stopWaiting of this.onInterrupt) stopWaiting();
    this.onInterrupt.clear();
    this.abort(error);
  }

  /**
   * Settles as the work does, or rejects when the attempt is interrupted. Work that begins after
   * the interruption, such as a clean-up, gets the job's `timeout` anew.
   */
  untilInterrupted<T>(work: Promise<T>, toError?: (interruption: Error) => Error): Promise<T> {
    return new Promise((resolve, reject) => {
      const stopWaiting = (): void => {
        this.watchAbandoned(work);
        reject(toError?.(this.interruption!) ?? this.interruption!);
      };
      const needsOwnTimer = this.interruption !== undefined && this.timeoutMs !== undefined;
      const timer = needsOwnTimer ? setTimeout(stopWaiting, this.timeoutMs) : undefined;
      const forget = (): void => {
        clearTimeout(timer);
        this.onInterrupt.delete(stopWaiting);
      };
      this.onInterrupt.add(stopWaiting);
      work.then(forget, forget);
      work.then(resolve, reject);
    });
  }

  /** The attempt has ended already, so a later error can only go to the worker's 'error' event. */
  private watchAbandoned(work: Promise<unknown>): void {
    const { interruption } = this;
    const reportLateError = (cause: unknown): void => {
      const isCausedByAbort = cause === interruption || Object(cause).cause === interruption;
      if (isCausedByAbort) return;
      const message = `The listener ${describe(this.job.name)} failed after its timeout.`;
      this.worker.emitError(new Error(message, { cause }));
    };
    this.abandonedCount++;
    void work.catch(reportLateError).finally(() => {
      this.abandonedCount--;
      this.clearStoreIfDone();
    });
  }

  private clearStoreIfDone(): void {
    if (this.abandonedCount > 0) return;
    this.store.job = undefined;
    this.store.attempt = undefined;
  }

  private startTimer(): NodeJS.Timeout {
    if (this.timeoutMs !== undefined) return setTimeout(() => this.timeOut(), this.timeoutMs);
    return setTimeout(() => this.warnOfSlowJob(), SLOW_JOB_WARNING_MS).unref();
  }

  /** BullMQ counts the `TimeoutError` as a failed attempt, and retries it like any other. */
  private timeOut(): void {
    const subject = `The listener ${describe(this.job.name)}`;
    const timeoutError = new Error(`${subject} timed out after ${this.timeoutMs} ms.`);
    timeoutError.name = 'TimeoutError';
    this.interrupt(timeoutError);
  }

  private warnOfSlowJob(): void {
    const advice = 'If it may hang, give it the job option "timeout".';
    const text = `${describeJob(this.job)} has run for five minutes. ${advice}`;
    this.worker.log.write({ level: 'error', text });
  }

  private toRunningJob(): RunningJob {
    const { job } = this;
    const attempt = job.attemptsMade + 1;
    const current = { id: deliveryIdOf(job), attempt, maxAttempts: maxAttemptsOf(job) };
    const getSignal = (): AbortSignal => {
      this.wasSignalRead = true;
      this.abortController ??= new AbortController();
      return this.abortController.signal;
    };
    return Object.defineProperty(current, 'signal', { get: getSignal }) as RunningJob;
  }
}

/** Returns after how many failed attempts a job is not retried. */
export function maxAttemptsOf({ opts }: Job): number {
  return Math.max(opts.attempts ?? 1, 1);
}

/** Returns the job option `timeout`, if it is usable. Earlier releases stored it unchecked. */
function timeoutOf({ opts }: Job): number | undefined {
  const { timeout } = opts as { timeout?: unknown };
  const isUsable = typeof timeout === 'number' && timeout > 0 && timeout <= MAX_TIMEOUT_MS;
  return isUsable ? timeout : undefined;
}
