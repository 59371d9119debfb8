import type { JobsOptions, QueueOptions } from 'bullmq';
import { describeDelivery, type Broadcaster, type Delivery } from '../broadcasters/broadcaster';
import { pendingWork } from '../broadcasters/pending-work';
import { withKind } from '../broadcasters/promise-kind';
import { check, COUNT, OBJECT } from '../support/check';
import { describe } from '../support/describe';
import type { JobData, JobFormat } from './job-format';
import { DEFAULT_JOB_OPTIONS, readJobOptions, type JobOptions } from './job-options';
import { defined, readOptions, type CommonOptions } from './options';
import { bullmq } from './peers';
import { Producer } from './producer';

/** The options of `QueueBroadcaster`. Those not named here are BullMQ's, and pass through. */
export interface QueueBroadcasterOptions extends CommonOptions, Omit<QueueOptions, 'connection'> {
  /** BullMQ's job options, or a function that gives them for each delivery. */
  jobOptions?: JobOptions | undefined;
  /** The most that a job's data may take up; 1 MiB by default. */
  maxBytes?: number | undefined;
}

/** A delivery's job could not be stored, or not in time. */
export class EnqueueError extends Error {
  override name = 'EnqueueError';
  /**
   * The delivery, to log or to send again. Not enumerable, so logging the error doesn't print its
   * arguments.
   */
  declare readonly delivery: Delivery;

  constructor(delivery: Delivery, cause: unknown) {
    super(
      `Couldn't enqueue ${describeDelivery(delivery)}: ${cause instanceof Error ? cause.message : describe(cause)}.`,
      { cause },
    );
    Object.defineProperty(this, 'delivery', { value: delivery });
  }
}

/**
 * Stores each delivery as a BullMQ job, for `startWorker` to handle at least once.
 * @example configure({ broadcasters: { async: new QueueBroadcaster({ connection, listeners: { mailer } }) } });
 */
export class QueueBroadcaster implements Broadcaster {
  readonly #format: JobFormat;
  readonly #jobOptions: (delivery: Delivery) => JobsOptions;
  readonly #maxBytes: number;
  readonly #producer: Producer;

  constructor(options: QueueBroadcasterOptions) {
    check('The options', options, OBJECT);
    const { jobOptions, maxBytes = 2 ** 20, defaultJobOptions, ...common } = options;
    const { name, format, backend, timeout, rest } = readOptions(common);
    check('The option "maxBytes"', maxBytes, COUNT);
    this.#format = format;
    this.#jobOptions = readJobOptions(jobOptions);
    this.#maxBytes = maxBytes;
    const queueOptions = {
      ...rest,
      defaultJobOptions: { ...DEFAULT_JOB_OPTIONS, ...defined(defaultJobOptions) },
    };
    this.#producer = new Producer(
      () => new (bullmq().Queue)(name, queueOptions, backend!),
      timeout,
    );
  }

  /** Refuses a listener that isn't in `listeners`. */
  validate(listener: object): void {
    this.#format.nameOf(listener);
  }

  /** Refuses a delivery whose arguments or job options can't be queued. */
  validateDelivery(delivery: Delivery): void {
    this.#toJob(delivery);
  }

  /**
   * Encodes the job now, throwing if it can't be sent. The promise resolves when the job is stored.
   */
  broadcast(delivery: Delivery): Promise<void> {
    const { name, data, options } = this.#toJob(delivery);
    const toError = (cause: unknown): Error => new EnqueueError(delivery, cause);
    const stored = this.#producer.add(name, data, options, toError);
    return withKind('enqueue', pendingWork.track(stored));
  }

  /** Waits for the enqueues under way, then disconnects. It returns even with the server down. */
  close(): Promise<void> {
    return this.#producer.close();
  }

  #toJob(delivery: Delivery): { name: string; data: JobData; options: JobsOptions } {
    const { name, data } = this.#format.write(delivery, this.#maxBytes);
    const json = JSON.stringify(data);
    // No character takes more than three bytes, so most jobs need no counting.
    const bytes = json.length * 3 <= this.#maxBytes ? 0 : Buffer.byteLength(json);
    if (bytes > this.#maxBytes) {
      throw new RangeError(
        `Can't queue ${describe(name)}: its data takes ${bytes} bytes, and maxBytes is ${this.#maxBytes}. Send an id in place of the content.`,
      );
    }
    return { name, data, options: this.#jobOptions(delivery) };
  }
}
