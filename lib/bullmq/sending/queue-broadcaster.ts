import type { QueueOptions } from 'bullmq';
import type { Broadcaster, Delivery } from '../../broadcasters/broadcaster';
import { pendingWork } from '../../broadcasters/pending-work';
import { withKind } from '../../broadcasters/promise-kind';
import { check, COUNT, OBJECT } from '../../support/check';
import type { JobFormat } from '../job-format';
import { readOptions, type CommonOptions } from '../options/common';
import { readJobOptions, type JobOptions } from '../options/job-options';
import { EnqueueError } from './enqueue-error';
import { JobBuilder } from './job-builder';
import { Producer } from './producer';

/** The options of `QueueBroadcaster`. Those not named here are BullMQ's, and pass through. */
export interface QueueBroadcasterOptions extends CommonOptions, Omit<QueueOptions, 'connection'> {
  /** BullMQ's job options, or a function that gives them for each delivery. */
  jobOptions?: JobOptions | undefined;
  /** The most that a job's data may take up; 1 MiB by default. */
  maxBytes?: number | undefined;
}

/**
 * The ids of deliveries whose enqueue failed. Its job may have arrived, so a repeat keeps the id.
 */
const idsOfFailed = new WeakMap<Delivery, string | undefined>();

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
    job.data.id = idsOfFailed.get(delivery) ?? job.data.id;
    const stored = this.#producer.send([job]).catch((cause: unknown) => {
      idsOfFailed.set(delivery, job.data.id);
      throw new EnqueueError(delivery, cause);
    });
    return withKind('enqueue', pendingWork.track(stored));
  }

  /** Waits for the enqueues under way, then disconnects. It returns even with the server down. */
  close(): Promise<void> {
    return this.#producer.close();
  }
}
