import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { pendingWork } from '../../core/broadcasters/pending-work';
import type { WorkCounter } from '../../core/util/async';
import { shared } from '../../core/util/shared';

/** The job that a listener on a worker was called for. */
export interface CurrentJob {
  /** The same at each repeat of a delivery, and never another's: an idempotency key. */
  readonly id: string;
  /** Which try this is, from 1. */
  readonly attempt: number;
  /** After this many tries the job has failed for good. */
  readonly maxAttempts: number;
}

/** What `currentJob` gives. */
export type RunningJob = CurrentJob & {
  /** Aborts at the job's `timeout`, at `worker.cancelJob`, and when the worker has lost the job. */
  readonly signal: AbortSignal;
};

/** What the code that a worker runs for a job can see of it. */
export interface JobScope {
  /** `undefined` once the listener has ended: a timer or a pool may keep its context for long. */
  job: RunningJob | undefined;
  /** Whether no other delivery ever has the job's id, which isn't so for a job of 0.1. */
  readonly hasOwnId: boolean;
  /** What closing the worker waits for. */
  readonly activity: WorkCounter;
}

const scopes = shared('jobScopes', new AsyncLocalStorage<JobScope>());

/**
 * The job of the running listener, across its `await`s; `undefined` anywhere but on a worker.
 * @example await payments.charge(order, { idempotencyKey: currentJob()?.id });
 */
export function currentJob(): RunningJob | undefined {
  return scopes.getStore()?.job;
}

/** The scope of the running code, also if its job's listener has ended. */
export function currentJobScope(): JobScope | undefined {
  return scopes.getStore();
}

/** Runs a job's code in its scope. The work that its broadcasts hand off counts as activity. */
export function runInScope<T>(scope: JobScope, work: () => T): T {
  pendingWork.watchers.add(countHandedOffWork);
  // Without a resource of its own, what one job sets with `enterWith` would reach the next.
  return new AsyncResource('earshot.job').runInAsyncScope(() => scopes.run(scope, work));
}

function countHandedOffWork(work: Promise<unknown>): void {
  const activity = scopes.getStore()?.activity;
  if (activity === undefined) return;
  activity.begin();
  // Its error goes where it would go anyway.
  work.then(activity.end, activity.end);
}
