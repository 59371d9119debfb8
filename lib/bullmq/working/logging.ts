import type { Job, Worker } from 'bullmq';
import { describe } from '../../core/support/describe';
import { throttledLog } from '../../core/toolkit/throttled-log';
import { hideCommand } from '../hide-command';

/** Logs the worker's own errors, unless the user listens for them. Each comes once a minute. */
export function logErrors(worker: Worker): void {
  const queue = describe(worker.name);
  const log = throttledLog(`[earshot] The worker for the queue ${queue} met an error:`);
  worker.on('error', (error) => {
    hideCommand(error);
    if (!hasUsersListener(worker, 'error')) log(error);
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
