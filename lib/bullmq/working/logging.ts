import type { Job, Worker } from 'bullmq';
import { describe } from '../../support/describe';
import { hideCommand } from '../hide-command';

const REPEAT_AFTER = 60_000;
const MAX_REMEMBERED = 100;

/** Logs the worker's own errors, unless the user listens for them. Each comes once a minute. */
export function logErrors(worker: Worker): void {
  const loggedAt = new Map<string, number>();
  worker.on('error', (error) => {
    hideCommand(error);
    if (hasUsersListener(worker, 'error')) return;
    const text = String(error);
    const isRepeat = Date.now() - (loggedAt.get(text) ?? -Infinity) < REPEAT_AFTER;
    if (isRepeat) return;
    if (loggedAt.size === MAX_REMEMBERED) loggedAt.clear();
    loggedAt.set(text, Date.now());
    const heading = `[earshot] The worker for the queue ${describe(worker.name)} met an error:`;
    console.error('%s', heading, error);
  });
}

/** Logs each job that fails for good, unless the user listens for failures. */
export function logFailedJobs(worker: Worker): void {
  worker.on('failed', (job, error) => {
    const willBeRetried = job !== undefined && !job.finishedOn;
    if (willBeRetried || hasUsersListener(worker, 'failed')) return;
    const place = `in the queue ${describe(worker.name)}`;
    console.error('%s', `[earshot] ${describeJob(job)} ${place} has failed for good:`, error);
  });
}

function describeJob(job: Job | undefined): string {
  return job ? `The job ${describe(job.name)} with the id ${describe(job.id)}` : 'A job';
}

function hasUsersListener(worker: Worker, event: 'error' | 'failed'): boolean {
  return worker.listenerCount(event) > 1;
}
