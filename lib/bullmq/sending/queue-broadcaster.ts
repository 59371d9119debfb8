import type { QueueOptions } from '../bullmq-types';
import type { Broadcaster, Delivery } from '../../core/broadcasters/broadcaster';
import { check, COUNT, OBJECT } from '../../core/support/check';
import { hostOf } from '../host';
import type { JobFormat } from '../job-format';
import { readOptions, type CommonOptions } from '../options/common';
import { readJobOptions, type JobOptions } from '../options/job-options';
import { asEnqueue } from './enqueue';
import { JobBuilder } from './job-builder';
import { Producer } from './producer';
import { queueParts } from './queue-parts';

/** The options of `QueueBroadcaster`. Those not named here are BullMQ's, and pass through. */
export interface QueueBroadcasterOptions extends CommonOptions, Omit<QueueOptions, 'connection'> {
  /** BullMQ's job options, or a function that gives them for each delivery. */
  jobOptions?: JobOptions | undefined;
  /** The most that a job's data may take up; 1 MiB by default. */
  maxBytes?: number | undefined;
}

/**
 * Stores each delivery as a BullMQ job, for `startWorker` to handle at least once.
 * @example
 * const queue = new QueueBroadcaster({ connection, listeners: { mailer } });
 * configure({ broadcasters: { async: queue } });
 */
export class QueueBroadcaster implements Broadcaster {
  readonly #format: JobFormat;
  readonly #builder: JobBuilder;
  readonly #producer: Producer;

  constructor(options: QueueBroadcasterOptions) {
    check('The options', options, OBJECT);
    const { jobOptions, defaultJobOptions, maxBytes = 2 ** 20, ...common } = options;
    check('The option "maxBytes"', maxBytes, COUNT);
    const settings = readOptions(common);
    const optionsFor = readJobOptions(jobOptions, defaultJobOptions);
    this.#format = settings.format;
    this.#builder = new JobBuilder(settings.format, optionsFor, maxBytes);
    this.#producer = new Producer(settings);
    if (hostOf(options) === undefined) this.#producer.connect();
    const { name, timeout, isOnRedis } = settings;
    const parts = { name, timeout, isOnRedis, builder: this.#builder, producer: this.#producer };
    queueParts.set(this, parts);
  }

  /** Refuses a listener that isn't in `listeners`. */
  validate(listener: object): void {
    this.#format.nameOf(listener);
  }

  /** Refuses a delivery whose arguments or job options can't be queued. */
  validateDelivery(delivery: Delivery): void {
    this.#builder.validate(delivery);
  }

  /** Builds the job now, throwing if it can't. The promise resolves when the job is stored. */
  broadcast(delivery: Delivery): Promise<void> {
    const job = this.#builder.build(delivery);
    return asEnqueue(delivery, job.data, this.#producer.send([job]));
  }

  /** Waits for the enqueues under way, then disconnects. It returns even with the server down. */
  close(): Promise<void> {
    return this.#producer.close();
  }
}
