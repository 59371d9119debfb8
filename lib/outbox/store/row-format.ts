import { randomUUID } from 'node:crypto';
import type { BuiltJob } from '../../bullmq/for-outbox';
import { describe } from '../../core/util/describe';
import { isObject, isString } from '../../core/util/values';

/** A row's payload: jobs of one transaction. Every later release must read this version. */
interface Payload {
  version: 1;
  /** The name of the queue that the jobs are for. */
  queue: string;
  jobs: Omit<BuiltJob, 'bytes'>[];
}

/** A relay holds a whole row in memory, so a larger transaction gets several rows. */
const MAX_ROW_BYTES = 2 ** 20;
const MAX_JOBS_TAKEN = 1000;

/** Yields the payloads of the rows for one transaction's jobs. There is usually one. */
export function* encodePayloads(queue: string, jobs: readonly BuiltJob[]): Generator<string> {
  let encodedCount = 0;
  while (encodedCount < jobs.length) {
    const some = takeJobs(jobs, encodedCount, MAX_ROW_BYTES);
    encodedCount += some.length;
    yield encodePayload(queue, some);
  }
}

/** Returns the jobs from that index on that fit into so many bytes: one at least, 1,000 at most. */
export function takeJobs(jobs: readonly BuiltJob[], start: number, maxBytes: number): BuiltJob[] {
  const taken = [];
  let bytes = 0;
  for (const job of jobs.slice(start, start + MAX_JOBS_TAKEN)) {
    bytes += job.bytes;
    if (bytes > maxBytes && taken.length > 0) break;
    taken.push(job);
  }
  return taken;
}

/** Encodes the jobs as JSON in ASCII, which no connection's or column's character set can change. */
export function encodePayload(queue: string, builtJobs: readonly BuiltJob[]): string {
  const jobs = builtJobs.map(({ name, data, opts }) => ({ name, data, opts }));
  const payload: Payload = { version: 1, queue, jobs };
  return JSON.stringify(payload).replace(/[\u007f-\uffff]/g, escapeCodeUnit);
}

/** Returns a unique payload, to look for afterwards. It has no jobs, so a relay just deletes it. */
export function createMarkerPayload(queue: string): string {
  return encodePayload(queue, []).replace('{', `{"probe":"${randomUUID()}",`);
}

/** Returns the jobs in a payload. It throws the reason if they can't be sent to this queue. */
export function decodePayload(queue: string, text: string): BuiltJob[] {
  const payload = parse(text);
  if (!isObject(payload) || !Number.isInteger(payload.version)) {
    throw new Error('its payload is not an outbox row');
  }
  if (payload.version !== 1) {
    throw new Error(
      `it has format version ${String(payload.version)}, and this release reads version 1`,
    );
  }
  if (payload.queue !== queue) {
    const queues = `${describe(payload.queue)}, and this outbox has ${describe(queue)}`;
    throw new Error(`it is for the queue ${queues}. Give each queue a table of its own`);
  }
  const { jobs } = payload;
  if (!Array.isArray(jobs) || !jobs.every(isJob)) throw new Error('its jobs are broken');
  const bytes = Math.ceil(text.length / jobs.length);
  return jobs.map(({ name, data, opts }) => ({ name, data, opts, bytes }));
}

function escapeCodeUnit(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own error would quote the payload.
    throw new Error('its payload is not JSON');
  }
}

function isJob(job: unknown): job is Payload['jobs'][number] {
  return isObject(job) && isString(job.name) && isObject(job.data) && isObject(job.opts);
}
