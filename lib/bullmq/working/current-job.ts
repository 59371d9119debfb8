import { AsyncLocalStorage } from 'node:async_hooks';
import { pendingWork } from '../../core/broadcasters/pending-work';
import { shared } from '../../core/support/shared';
import type { Activity } from '../../core/toolkit/activity';

/** The job that a listener on a worker was called for. */
export interface CurrentJob {
  /** The same at each repeat of a delivery, and never another's: an idempotency key. */
  readonly id: string;
  /** Which try this is, from 1. */
  readonly attempt: number;
  /** After this many tries the job has failed for good. */
  readonly maxAttempts: number;
}

/** What the code that a job runs can see of it. */
interface Scope {
  /** `undefined` once the listener has ended: a timer or a pool may keep its context for long. */
  job: CurrentJob | undefined;
  readonly activity: Activity;
}

const scopes = shared('jobScopes', new AsyncLocalStorage<Scope>());

/**
 * The job of the running listener, across its `await`s; `undefined` anywhere but on a worker.
 * @example await payments.charge(order, { idempotencyKey: currentJob()?.id });
 */
export function currentJob(): CurrentJob | undefined {
  return scopes.getStore()?.job;
}

/** Calls a job's listener. It counts as activity, as does the work that its broadcasts hand off. */
export async function runAsJob(
  job: CurrentJob,
  activity: Activity,
  call: () => unknown,
): Promise<void> {
  const scope: Scope = { job, activity };
  pendingWork.watchers.add(countHandedOffWork);
  activity.begin();
  try {
    // Awaited within the scope, since a lazy thenable starts only then.
    await scopes.run(scope, async () => await call());
  } finally {
    scope.job = undefined;
    activity.end();
  }
}

function countHandedOffWork(work: Promise<unknown>): void {
  const activity = scopes.getStore()?.activity;
  if (activity === undefined) return;
  activity.begin();
  // Its error goes where it would go anyway.
  work.then(activity.end, activity.end);
}
