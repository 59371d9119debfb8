import {
  NoAnswerError,
  type BuiltJob,
  type Producer,
  type QueueParts,
} from '../../bullmq/for-outbox';
import { readPayload } from '../row-format';
import type { Row } from '../table';

/** A row that stays in the table, and why. */
export interface KeptRow {
  readonly id: number;
  readonly reason: unknown;
  /** Whether the queue refused it. Otherwise it couldn't be read. */
  readonly wasRefused: boolean;
}

interface ReadRow {
  readonly id: number;
  readonly jobs: BuiltJob[];
}

/** Each send must end within the queue's timeout, however many jobs a transaction made. */
const MAX_JOBS_IN_SEND = 1000;

/** Sends the rows' jobs, and returns the rows to keep. Rejects if the queue doesn't answer. */
export async function sendRows(rows: readonly Row[], queue: QueueParts): Promise<KeptRow[]> {
  const readable: ReadRow[] = [];
  const unreadable: KeptRow[] = [];
  for (const { id, payload } of rows) {
    try {
      readable.push({ id, jobs: readPayload(queue.name, payload) });
    } catch (reason) {
      unreadable.push({ id, reason, wasRefused: false });
    }
  }
  return [...unreadable, ...(await sendOrSingleOut(readable, queue.producer))];
}

/** A refusal doesn't say whose it is. So each row is then sent alone, and a repeat is ignored. */
async function sendOrSingleOut(rows: ReadRow[], producer: Producer): Promise<KeptRow[]> {
  try {
    const jobs = rows.flatMap((row) => row.jobs);
    await sendJobs(jobs, producer);
    return [];
  } catch (reason) {
    if (reason instanceof NoAnswerError) throw reason;
    if (rows.length === 1) return [{ id: rows[0].id, reason, wasRefused: true }];
  }
  const keptOfEach = await Promise.all(rows.map((row) => sendOrSingleOut([row], producer)));
  return keptOfEach.flat();
}

async function sendJobs(jobs: BuiltJob[], producer: Producer): Promise<void> {
  for (let first = 0; first < jobs.length; first += MAX_JOBS_IN_SEND) {
    await producer.send(jobs.slice(first, first + MAX_JOBS_IN_SEND));
  }
}
