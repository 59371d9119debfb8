import type { JobsOptions } from 'bullmq';
import type { Delivery } from '../../broadcasters/broadcaster';
import { describe } from '../../support/describe';
import type { JobData, JobFormat } from '../job-format';
import { checkAccepted } from '../options/job-options';

/** All that BullMQ needs to store a job. It is plain data, so it can be kept and sent later. */
export interface BuiltJob {
  readonly name: string;
  readonly data: JobData;
  readonly opts: JobsOptions;
  /** What the data takes up as JSON. */
  readonly bytes: number;
}

const ID_BYTES = '"id":"00000000-0000-0000-0000-000000000000",'.length;

/** Turns deliveries into jobs. It needs no connection. */
export class JobBuilder {
  constructor(
    private readonly format: JobFormat,
    private readonly optionsFor: (delivery: Delivery) => JobsOptions,
    private readonly maxBytes: number,
  ) {}

  /** The job for a delivery. Throws if its arguments or its options can't be queued. */
  build(delivery: Delivery, isTrial = false): BuiltJob {
    const { maxBytes } = this;
    const { name, data } = this.format.write(delivery, { maxBytes, isTrial });
    // The id is left out, so that what fitted before there was one still does.
    const bytes = Buffer.byteLength(JSON.stringify(data)) - ID_BYTES;
    if (bytes > maxBytes) {
      throw new RangeError(
        `Can't queue ${describe(name)}: its data takes ${bytes} bytes, and maxBytes is ` +
          `${maxBytes}. Send an id in place of the content.`,
      );
    }
    return { name, data, opts: this.optionsFor(delivery), bytes };
  }

  /** Throws what `build` would, and what BullMQ would when it was given the job. */
  validate(delivery: Delivery): void {
    const { name, data, opts } = this.build(delivery, true);
    checkAccepted(name, opts, JSON.stringify(data));
  }
}
