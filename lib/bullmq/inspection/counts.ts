import type { Job, Queue } from '../bullmq-types';
import { failureTimeOf } from '../stored-error';

/** How many jobs one queue has in each state, as `queue.counts()` reports it. */
export interface QueueCounts {
  /** The queue's name. */
  readonly queue: string;
  /** How many jobs are due, and wait for a worker. */
  readonly waiting: number;
  /** How many jobs the workers are running. */
  readonly active: number;
  /** How many jobs wait for their next attempt, or for the end of their `delay`. */
  readonly delayed: number;
  /** How many jobs have failed, and won't be retried. */
  readonly failed: number;
  /** When the oldest waiting job became due, or `undefined` if no job is waiting. */
  readonly oldestWaiting: Date | undefined;
}

/** BullMQ keeps the waiting jobs that have a `priority` in a state of their own. */
const WAITING_STATES = ['waiting', 'prioritized'] as const;

/** On PostgreSQL, older versions of BullMQ count a paused queue's waiting jobs under this name. */
const PAUSED = 'paused' as 'waiting';

/** This many jobs may leave the line between two requests, and its first is still found. */
const FRONT_OF_LINE = 100;

/** Counts a queue's jobs. It reads five of them at most. */
export async function countJobs(queue: Queue): Promise<QueueCounts> {
  const counts = await queue.getJobCounts(...WAITING_STATES, PAUSED, 'active', 'delayed', 'failed');
  const { active, delayed, failed } = counts;
  const inLine = counts.waiting + counts.paused;
  const waiting = inLine + counts.prioritized;
  const oldestWaiting = waiting > 0 ? await findOldestWaiting(queue, inLine) : undefined;
  return { queue: queue.name, waiting, active, delayed, failed, oldestWaiting };
}

/** The oldest job is usually the first in line. With `lifo` or a low priority, it is the last. */
async function findOldestWaiting(queue: Queue, inLine: number): Promise<Date | undefined> {
  const [first, last, firstFromBehind] = await Promise.all([
    queue.getJobs([...WAITING_STATES], 0, 0, true),
    queue.getJobs([...WAITING_STATES], 0, 0, false),
    findFirstFromBehind(queue, inLine),
  ]);
  // Older versions of BullMQ give `undefined` for a job that has just been removed.
  const jobs = [...first, ...last, firstFromBehind].filter((job) => job !== undefined);
  return jobs.length > 0 ? new Date(Math.min(...jobs.map(dueTimeOf), Date.now())) : undefined;
}

/** On PostgreSQL, older versions of BullMQ count positions from the newest job, in either order. */
async function findFirstFromBehind(queue: Queue, inLine: number): Promise<Job | undefined> {
  const start = Math.max(inLine - FRONT_OF_LINE, 0);
  const ids = await queue.getRanges(['waiting'], start, inLine + FRONT_OF_LINE, false);
  const id = ids.at(-1);
  return id === undefined ? undefined : queue.getJob(id);
}

/** BullMQ forgets a retry's backoff once it is over, so a retry counts from the failure. */
function dueTimeOf(job: Job): number {
  return job.attemptsMade > 0 ? failureTimeOf(job) : job.timestamp + (job.opts.delay ?? 0);
}
