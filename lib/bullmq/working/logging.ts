import { describe } from '../../core/util/describe';
import { throttledLog } from '../../core/util/log';
import type { Job, Worker } from '../bullmq-types';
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

/** Gives each job that fails for good to `handle`. Without that or a listener, it is logged. */
export function watchFailedJobs(
  worker: Worker,
  handle: ((error: Error, job: Job) => unknown) | undefined,
): void {
  worker.on('failed', (job, error) => {
    const willBeRetried = job !== undefined && !job.finishedOn;
    if (willBeRetried) return;
    if (handle !== undefined && job !== undefined) {
      handle(error, job);
    } else if (!hasUsersListener(worker, 'failed')) {
      const place = `in the queue ${describe(worker.name)}`;
      console.error('%s', `[earshot] ${describeJob(job)} ${place} has failed for good:`, error);
    }
  });
}

/** Gives a function that logs why a job can't be read here. Each reason comes once a minute. */
export function strandedJobLog(queue: string): (error: unknown) => void {
  const worker = `The worker for the queue ${describe(queue)}`;
  return throttledLog(`[earshot] ${worker} can't run a job, which is left to be retried:`);
}

/** How a log's sentence begins. */
export function describeJob(job: Job | undefined): string {
  return job ? `The job ${describe(job.name)} with the id ${describe(job.id)}` : 'A job';
}

function hasUsersListener(worker: Worker, event: 'error' | 'failed'): boolean {
  return worker.listenerCount(event) > 1;
}
