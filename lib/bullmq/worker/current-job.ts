import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { pendingWork } from '../../core/broadcasters/pending-work';
import type { WorkCounter } from '../../core/util/async';
import { shared } from '../../core/util/shared';
import { isRevoked } from '../../core/util/values';

/** Describes the job for which a worker has called a listener. */
export interface CurrentJob {
  /**
   * The job's id. It is the same each time the job runs, and differs for each listener and each
   * broadcast. So you can use it as an idempotency key.
   */
  readonly id: string;
  /** The number of this attempt, from 1. Crashes of a worker aren't counted. */
  readonly attempt: number;
  /** After this many failed attempts, the job is not retried. */
  readonly maxAttempts: number;
}

/** What `currentJob()` returns. It has the job's id, its attempts and an `AbortSignal`. */
export type RunningJob = CurrentJob & {
  /**
   * Aborts when the listener should stop. That happens at the job's `timeout`, at the worker's
   * `cancelJob` or `closeTimeout`, and when the worker loses its lock on the job.
   */
  readonly signal: AbortSignal;
};

/** What the outbox uses of a `JobAttempt`. */
interface Interruptible {
  readonly isInterrupted: boolean;
  untilInterrupted<T>(work: Promise<T>, toError: (interruption: Error) => Error): Promise<T>;
}

/** What the worker's AsyncLocalStorage holds while the user's code runs for a job. */
export interface JobStore {
  /** It is cleared when the listener ends, because a timer or a pool may keep this object alive. */
  job: RunningJob | undefined;
  /** The running attempt. It is cleared with `job`. */
  attempt: Interruptible | undefined;
  /** Whether the job's id is unique. A job from earshot 0.1 has only BullMQ's, which can recur. */
  readonly hasOwnId: boolean;
  /** Counts the work that `worker.close()` waits for. */
  readonly activeWork: WorkCounter;
}

const jobStorage = shared('jobStorage', new AsyncLocalStorage<JobStore>());

/**
 * Returns the job for which a worker has called the running listener, also after an `await`.
 * Anywhere else it returns `undefined`.
 * @example await payments.charge(order, { idempotencyKey: currentJob()?.id });
 */
export function currentJob(): RunningJob | undefined {
  return jobStorage.getStore()?.job;
}

/** Returns the `JobStore` that the running code belongs to, even if the job's listener has ended. */
export function currentJobStore(): JobStore | undefined {
  return jobStorage.getStore();
}

/** Runs a job's code in its async context. `worker.close()` waits for the deliveries that it starts. */
export function withJobStore<T>(jobStore: JobStore, work: () => T): T {
  pendingWork.watchers.add(countAsActiveWork);
  // Without an AsyncResource of its own, what one job sets with `enterWith` would reach the next.
  return new AsyncResource('earshot.job').runInAsyncScope(() => jobStorage.run(jobStore, work));
}

/**
 * Makes the result of a user's function safe to await. `await` reads `then`, which throws for a
 * revoked Proxy, such as a finished Immer draft.
 */
export function toAwaitable(result: unknown): unknown {
  return isRevoked(result) ? undefined : result;
}

function countAsActiveWork(work: Promise<unknown>): void {
  const activeWork = jobStorage.getStore()?.activeWork;
  if (activeWork === undefined) return;
  activeWork.begin();
  // A rejection isn't lost here: whoever started the work gets it too.
  work.then(activeWork.end, activeWork.end);
}
