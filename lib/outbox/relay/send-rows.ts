import {
  checkBullmqAccepts,
  QueueTimeoutError,
  RefusedJobsError,
  type BuiltJob,
} from '../../bullmq/for-outbox';
import { decodePayload, encodePayload } from '../store/row-format';
import type { Row } from '../store/table';

/** Why the queue didn't take a job, or why a row couldn't be read. */
interface Failure {
  readonly error: unknown;
  /** Whether the queue failed, as when it is full. Otherwise the fault is in the row. */
  readonly isQueueError: boolean;
}

/** A row that stays in the table, and why. */
export interface FailedRow extends Failure {
  readonly id: number;
  /** If the queue took only some of its jobs, this is a payload with the others. */
  readonly remainingPayload?: string | undefined;
}

/** Where the jobs go. */
export interface Destination {
  /** The queue's name. */
  readonly name: string;
  /** Resolves when all these jobs are stored. */
  send(jobs: BuiltJob[]): Promise<void>;
}

/** Each send must end within the queue's timeout, however many jobs a transaction made. */
const MAX_JOBS_IN_SEND = 1000;
const MAX_BYTES_IN_SEND = 4 * 2 ** 20;

/**
 * Sends the rows' jobs, and returns the rows that failed. It rejects if the queue doesn't answer.
 * `betweenSends` is awaited before each send but the first.
 */
export async function sendRows(
  rows: readonly Row[],
  queue: Destination,
  betweenSends?: () => Promise<void>,
): Promise<FailedRow[]> {
  const failed: FailedRow[] = [];
  const jobsById = new Map<number, BuiltJob[]>();
  for (const { id, payload } of rows) {
    try {
      jobsById.set(id, decodePayload(queue.name, payload));
    } catch (error) {
      failed.push({ id, error, isQueueError: false });
    }
  }

  const failures = new Map<BuiltJob, Failure>();
  for (const [index, jobs] of toChunks([...jobsById.values()].flat()).entries()) {
    if (index > 0) await betweenSends?.();
    await send(jobs, queue, failures);
  }

  for (const [id, jobs] of jobsById) {
    const refused = jobs.filter((job) => failures.has(job));
    if (refused.length === 0) continue;
    const remainingPayload =
      refused.length < jobs.length ? encodePayload(queue.name, refused) : undefined;
    failed.push({ id, ...failures.get(refused[0])!, remainingPayload });
  }
  return failed;
}

function toChunks(jobs: BuiltJob[]): BuiltJob[][] {
  const chunks: BuiltJob[][] = [];
  let bytes = 0;
  for (const job of jobs) {
    const current = chunks.at(-1);
    bytes += job.bytes;
    if (current && current.length < MAX_JOBS_IN_SEND && bytes <= MAX_BYTES_IN_SEND) {
      current.push(job);
    } else {
      chunks.push([job]);
      bytes = job.bytes;
    }
  }
  return chunks;
}

/** Sends the jobs, and records the failure of each one that the queue didn't take. */
async function send(
  jobs: BuiltJob[],
  queue: Destination,
  failures: Map<BuiltJob, Failure>,
): Promise<void> {
  try {
    await queue.send(jobs);
  } catch (error) {
    if (error instanceof QueueTimeoutError) throw error;
    if (error instanceof RefusedJobsError) {
      for (const [index, reason] of error.reasons.entries()) {
        if (reason !== undefined) failures.set(jobs[index], { error: reason, isQueueError: false });
      }
    } else if (jobs.length === 1) {
      failures.set(jobs[0], { error, isQueueError: hasValidOptions(jobs[0]) });
    } else {
      // The error doesn't say which job caused it, so each is sent alone. The queue ignores a repeat.
      await Promise.all(jobs.map((job) => send([job], queue, failures)));
    }
  }
}

function hasValidOptions({ name, opts, data }: BuiltJob): boolean {
  try {
    checkBullmqAccepts(name, opts, JSON.stringify(data));
    return true;
  } catch {
    return false;
  }
}
