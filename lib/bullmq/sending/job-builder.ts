import type { Delivery } from '../../core/broadcasters/broadcaster';
import { interceptors, type Carrier } from '../../core/broadcasters/interceptors';
import { describe } from '../../core/util/describe';
import type { JobsOptions } from '../bullmq-types';
import type { JobData, JobFormat } from '../job-format';
import { checkAccepted, withDefaults } from '../options/job-options';
import { identityOfFailedEnqueue } from './enqueue';

/** All that BullMQ needs to store a job. It is plain data, so it can be kept and sent later. */
export interface BuiltJob {
  readonly name: string;
  readonly data: JobData;
  readonly opts: JobsOptions;
  /** What the data takes up as JSON. */
  readonly bytes: number;
}

/** A job without its options. */
interface Content extends Omit<BuiltJob, 'opts'> {
  /** The data as JSON. */
  readonly json: string;
}

const ID_BYTES = '"id":"00000000-0000-0000-0000-000000000000",'.length;

/**
 * BullMQ ignores a job whose id it knows, so this asks it to keep finished ones for five minutes.
 * It is stored in rows, and a relay knows it by these very numbers.
 */
export const REMEMBERED = { age: 300, count: 100_000 };

/** Turns deliveries into jobs. It needs no connection. */
export class JobBuilder {
  constructor(
    private readonly format: JobFormat,
    private readonly optionsFor: (delivery: Delivery) => JobsOptions,
    private readonly maxBytes: number,
  ) {}

  /** The job for a delivery. Throws if its arguments or its options can't be queued. */
  build(delivery: Delivery): BuiltJob {
    const { name, data, bytes } = this.writeContent(delivery);
    return { name, data, opts: withDefaults(this.optionsFor(delivery)), bytes };
  }

  /**
   * The same for a job that is kept for a while, and may then be sent more than once. It also
   * throws what BullMQ would, since that would come too late. A delay counts from now.
   */
  buildToKeep(delivery: Delivery): BuiltJob {
    const { name, data, json, bytes } = this.writeContent(delivery);
    const chosen = this.optionsFor(delivery);
    checkAccepted(name, chosen, json);

    const opts = withDefaults(chosen);
    opts.timestamp ??= Date.now();
    // An id of the user's must be free again as soon as its job is done.
    if (chosen.jobId === undefined) {
      opts.jobId = data.id;
      opts.removeOnComplete = chosen.removeOnComplete ?? REMEMBERED;
    }
    return { name, data, opts, bytes };
  }

  /** Throws what `build` would, and what BullMQ would when it was given the job. */
  validate(delivery: Delivery): void {
    const { name, json } = this.writeContent(delivery);
    checkAccepted(name, this.optionsFor(delivery), json);
  }

  private writeContent(delivery: Delivery): Content {
    const { maxBytes } = this;
    const { name, data } = this.format.write(delivery, maxBytes);
    Object.assign(data, identityOfFailedEnqueue(delivery));
    const json = JSON.stringify(data);
    // The id and the trace are left out, so that what fits without them also fits with them.
    const bytes = Buffer.byteLength(json) - ID_BYTES;
    if (bytes > maxBytes) {
      throw new RangeError(
        `Can't queue ${describe(name)}: its data takes ${bytes} bytes, and maxBytes is ` +
          `${maxBytes}. Send an id in place of the content.`,
      );
    }
    const trace = gatherCarrier();
    if (trace === undefined) return { name, data, json, bytes };
    data.trace = trace;
    return { name, data, json: JSON.stringify(data), bytes };
  }
}

function gatherCarrier(): Carrier | undefined {
  if (interceptors.installed === undefined) return undefined;
  const carrier = {};
  for (const probe of interceptors.installed) probe.inject?.(carrier);
  return Object.keys(carrier).length > 0 ? carrier : undefined;
}
