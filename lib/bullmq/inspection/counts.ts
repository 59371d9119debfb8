import type { Job, Queue } from '../bullmq-types';
import { failureTimeOf } from '../stored-error';

/** How many jobs one queue has in each state. */
export interface QueueCounts {
  /** The queue's name. */
  readonly queue: string;
  /** The jobs that are due, and wait for a worker. */
  readonly waiting: number;
  /** The jobs that a worker is running. */
  readonly active: number;
  /** The jobs that wait for their next attempt, or for the end of their `delay`. */
  readonly delayed: number;
  /** The jobs that have failed for good. */
  readonly failed: number;
  /** Since when the oldest waiting job has been due, or `undefined` if none is waiting. */
  readonly oldestWaiting: Date | undefined;
}

/** BullMQ keeps the waiting jobs that have a `priority` in a state of their own. */
const WAITING_STATES = ['waiting', 'prioritized'] as const;

/** Counts a queue's jobs. It reads four of them at most. */
export async function countJobs(queue: Queue): Promise<QueueCounts> {
  const counts = await queue.getJobCounts(...WAITING_STATES, 'active', 'delayed', 'failed');
  const { active, delayed, failed } = counts;
  const waiting = counts.waiting + counts.prioritized;
  const oldestWaiting = waiting > 0 ? await findOldestWaiting(queue) : undefined;
  return { queue: queue.name, waiting, active, delayed, failed, oldestWaiting };
}

/** The oldest job is usually the first in line. With `lifo` or a low priority, it is the last. */
async function findOldestWaiting(queue: Queue): Promise<Date | undefined> {
  const [first, last] = await Promise.all([
    queue.getJobs([...WAITING_STATES], 0, 0, true),
    queue.getJobs([...WAITING_STATES], 0, 0, false),
  ]);
  // Older versions of BullMQ give `undefined` for a job that has just been removed.
  const times = [...first, ...last].filter(Boolean).map(dueTimeOf);
  return times.length > 0 ? new Date(Math.min(...times, Date.now())) : undefined;
}

/** BullMQ forgets a retry's backoff once it is over, so a retry counts from the failure. */
function dueTimeOf(job: Job): number {
  return job.attemptsMade > 0 ? failureTimeOf(job) : job.timestamp + (job.opts.delay ?? 0);
}
