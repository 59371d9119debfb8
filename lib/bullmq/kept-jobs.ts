import { describe } from '../core/util/describe';
import type { ThrottledLog } from '../core/util/throttled-log';
import type { Job, JobsOptions, Queue } from './bullmq-types';
import type { BuiltJob } from './job-builder';

// BullMQ ignores a job if the queue has one with the same id, even one that has finished and is only
// kept. With a `jobId` from the user's `jobOptions`, that would drop every later event in silence.

/** Whether the job's id comes from the user's `jobOptions`, and so may be that of another job. */
export function hasUsersId({ opts, data }: BuiltJob): boolean {
  return opts.jobId !== undefined && opts.jobId !== data.id;
}

/**
 * Looks for a finished job with this job's id. If that one has failed, this job is added under its
 * delivery's id. If it has succeeded, the user keeps it on purpose, so the drop is only logged.
 */
export async function checkForKeptJob(
  queue: Queue,
  job: BuiltJob,
  log: ThrottledLog,
): Promise<void> {
  const kept: Job | undefined = await queue.getJob(job.opts.jobId!);
  if (!kept?.finishedOn || kept.data?.id === job.data.id) return;
  if (!(await kept.isCompleted())) {
    await queue.add(job.name, job.data, withDeliveryId(job));
    return;
  }
  const text =
    `The job ${describe(job.name)} is dropped, because a completed job with the jobId ` +
    `${describe(kept.id)} is still kept. If it should run, shorten "removeOnComplete".`;
  log.writeThrottled(`${job.name} dropped`, { level: 'warn', text });
}

/** The user's id still keeps out further duplicates, for as long as this job is unfinished. */
function withDeliveryId({ opts, data }: BuiltJob): JobsOptions {
  const options = { ...opts, jobId: data.id! };
  // BullMQ allows a job no deduplication key if it has a parent.
  if (opts.parent === undefined) options.deduplication ??= { id: opts.jobId! };
  return options;
}
