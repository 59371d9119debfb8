import type { Delivery } from '../core/broadcasters/broadcaster';
import { interceptors, type Carrier } from '../core/broadcasters/interceptors';
import { describe } from '../core/util/describe';
import type { JobsOptions } from './bullmq-types';
import type { JobData, JobFormat } from './job';
import { checkBullmqAccepts, withDefaults } from './options/job-options';

/** All that BullMQ needs to store a job. It is plain data, so it can be kept and sent later. */
export interface BuiltJob {
  readonly name: string;
  readonly data: JobData;
  readonly opts: JobsOptions;
  /** The size of the data as JSON, without its id and its trace. */
  readonly bytes: number;
}

/** Returns the size of the jobs together. */
export function bytesOf(jobs: readonly BuiltJob[]): number {
  return jobs.reduce((sum, job) => sum + job.bytes, 0);
}

/** A job without its options. */
interface JobPayload extends Omit<BuiltJob, 'opts'> {
  /** The data as JSON. */
  readonly json: string;
}

const ID_BYTES = '"id":"00000000-0000-0000-0000-000000000000",'.length;

/**
 * The `removeOnComplete` of the outbox's jobs. BullMQ ignores a job whose id it still has, so
 * keeping completed jobs for five minutes stops a row that is sent twice from running twice.
 * Don't change the numbers: they are stored in rows, and the relay recognizes this default by them.
 * It then uses a cheaper way for each backend: see `outbox/relay/deduplication.ts`.
 */
export const COMPLETED_JOB_RETENTION = { age: 300, count: 100_000 };

/** The id and context of the job of each delivery whose enqueue failed. */
const failedEnqueues = new WeakMap<Delivery, Pick<JobData, 'id' | 'context'>>();

/**
 * Makes any later job for this delivery reuse this job's id and context. A failed enqueue may have
 * reached the server after all, and the shared id lets the listener detect the duplicate.
 */
export function recordFailedEnqueue(delivery: Delivery, { id, context }: JobData): void {
  failedEnqueues.set(delivery, { id, context });
}

/** Turns deliveries into jobs. It needs no connection. */
export class JobBuilder {
  constructor(
    private readonly format: JobFormat,
    private readonly optionsFor: (delivery: Delivery) => JobsOptions,
    private readonly maxBytes: number,
  ) {}

  /** Builds a job that is sent at once. Throws if its arguments or its options can't be queued. */
  build(delivery: Delivery): BuiltJob {
    const { name, data, bytes } = this.buildPayload(delivery);
    return { name, data, opts: withDefaults(this.optionsFor(delivery)), bytes };
  }

  /**
   * Builds a job that is kept in a row first, and may then be sent more than once. Throws if it
   * can't be queued, and also if BullMQ would refuse it, which would otherwise show only after the
   * commit. The job's `delay` counts from now.
   */
  buildForOutbox(delivery: Delivery): BuiltJob {
    const { name, data, json, bytes } = this.buildPayload(delivery);
    const userOptions = this.optionsFor(delivery);
    checkBullmqAccepts(name, userOptions, json);

    const opts = withDefaults(userOptions);
    opts.timestamp ??= Date.now();
    // A job with the user's own id isn't retained: that id must be free again once the job is done.
    if (userOptions.jobId === undefined) {
      opts.jobId = data.id;
      opts.removeOnComplete = userOptions.removeOnComplete ?? COMPLETED_JOB_RETENTION;
    }
    return { name, data, opts, bytes };
  }

  /** Throws if the delivery's job can't be built, or if BullMQ would refuse it. */
  validate(delivery: Delivery): void {
    const { name, json } = this.buildPayload(delivery);
    checkBullmqAccepts(name, this.optionsFor(delivery), json);
  }

  private buildPayload(delivery: Delivery): JobPayload {
    const { maxBytes } = this;
    const { name, data } = this.format.write(delivery, maxBytes);
    Object.assign(data, failedEnqueues.get(delivery));
    const json = JSON.stringify(data);
    // The id and the trace don't count, so that `maxBytes` limits only what the user controls.
    const bytes = Buffer.byteLength(json) - ID_BYTES;
    if (bytes > maxBytes) {
      throw new RangeError(
        `Can't queue ${describe(name)}: its data takes ${bytes} bytes, and maxBytes is ` +
          `${maxBytes}. Send an id in place of the content.`,
      );
    }
    const trace = currentTraceCarrier();
    if (trace === undefined) return { name, data, json, bytes };
    data.trace = trace;
    return { name, data, json: JSON.stringify(data), bytes };
  }
}

/** Returns what the interceptors want to send with a job, or `undefined` if that is nothing. */
function currentTraceCarrier(): Carrier | undefined {
  if (interceptors.installed === undefined) return undefined;
  const carrier = {};
  for (const interceptor of interceptors.installed) interceptor.inject?.(carrier);
  return Object.keys(carrier).length > 0 ? carrier : undefined;
}
