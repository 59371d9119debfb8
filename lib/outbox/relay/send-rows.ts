import {
  checkAccepted,
  NoAnswerError,
  RefusedJobsError,
  type BuiltJob,
} from '../../bullmq/for-outbox';
import { readPayload, writePayload } from '../row-format';
import type { Row } from '../sql/table';

/** Why the queue didn't take a job, or a row couldn't be read. */
interface Trouble {
  readonly reason: unknown;
  /** Whether the queue failed, as when it is full. Otherwise the fault is in the row. */
  readonly isOfQueue: boolean;
}

/** A row that stays in the table, and why. */
export interface KeptRow extends Trouble {
  readonly id: number;
  /** Set if the queue took some of its jobs: a payload with the others. */
  readonly remainder?: string | undefined;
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
 * Sends the rows' jobs, and returns the rows to keep. Rejects if the queue doesn't answer.
 * `betweenSends` is awaited before each send but the first.
 */
export async function sendRows(
  rows: readonly Row[],
  queue: Destination,
  betweenSends: () => Promise<void>,
): Promise<KeptRow[]> {
  const kept: KeptRow[] = [];
  const jobsById = new Map<number, BuiltJob[]>();
  for (const { id, payload } of rows) {
    try {
      jobsById.set(id, readPayload(queue.name, payload));
    } catch (reason) {
      kept.push({ id, reason, isOfQueue: false });
    }
  }

  const troubles = new Map<BuiltJob, Trouble>();
  for (const [index, jobs] of inSends([...jobsById.values()].flat()).entries()) {
    if (index > 0) await betweenSends();
    await send(jobs, queue, troubles);
  }

  for (const [id, jobs] of jobsById) {
    const refused = jobs.filter((job) => troubles.has(job));
    if (refused.length === 0) continue;
    const remainder = refused.length < jobs.length ? writePayload(queue.name, refused) : undefined;
    kept.push({ id, ...troubles.get(refused[0])!, remainder });
  }
  return kept;
}

function inSends(jobs: BuiltJob[]): BuiltJob[][] {
  const sends: BuiltJob[][] = [];
  let bytes = 0;
  for (const job of jobs) {
    const current = sends.at(-1);
    bytes += job.bytes;
    if (current && current.length < MAX_JOBS_IN_SEND && bytes <= MAX_BYTES_IN_SEND) {
      current.push(job);
    } else {
      sends.push([job]);
      bytes = job.bytes;
    }
  }
  return sends;
}

/** Sends the jobs, and notes the trouble with each one that the queue didn't take. */
async function send(
  jobs: BuiltJob[],
  queue: Destination,
  troubles: Map<BuiltJob, Trouble>,
): Promise<void> {
  try {
    await queue.send(jobs);
  } catch (error) {
    if (error instanceof NoAnswerError) throw error;
    if (error instanceof RefusedJobsError) {
      for (const [index, reason] of error.reasons.entries()) {
        if (reason !== undefined) troubles.set(jobs[index], { reason, isOfQueue: false });
      }
    } else if (jobs.length === 1) {
      troubles.set(jobs[0], { reason: error, isOfQueue: hasSoundOptions(jobs[0]) });
    } else {
      // The error doesn't say whose it is. So each job is sent alone, and a repeat is ignored.
      await Promise.all(jobs.map((job) => send([job], queue, troubles)));
    }
  }
}

function hasSoundOptions({ name, opts, data }: BuiltJob): boolean {
  try {
    checkAccepted(name, opts, JSON.stringify(data));
    return true;
  } catch {
    return false;
  }
}
