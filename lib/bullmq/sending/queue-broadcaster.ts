import type { Broadcaster, Delivery } from '../../core/broadcasters/broadcaster';
import { check, COUNT, OBJECT } from '../../core/util/checks';
import { isObject } from '../../core/util/values';
import type { QueueOptions } from '../bullmq-types';
import type { Host } from '../host';
import type { JobFormat } from '../job-format';
import { readOptions, type CommonOptions } from '../options/common';
import { readJobOptions, type JobOptions } from '../options/job-options';
import { asEnqueue } from './enqueue';
import { JobBuilder } from './job-builder';
import { Producer } from './producer';

/** The options of `QueueBroadcaster`. Those not named here are BullMQ's, and pass through. */
export interface QueueBroadcasterOptions extends CommonOptions, Omit<QueueOptions, 'connection'> {
  /** BullMQ's job options, or a function that gives them for each delivery. */
  jobOptions?: JobOptions | undefined;
  /** The most that a job's data may take up; 1 MiB by default. */
  maxBytes?: number | undefined;
}

/** What the outbox uses of a `QueueBroadcaster`. It builds jobs now, and sends them later. */
export interface QueueInternals {
  readonly name: string;
  /** How long to wait for a server, in milliseconds. */
  readonly timeout: number;
  readonly isOnRedis: boolean;
  readonly builder: JobBuilder;
  readonly producer: Producer;
}

/**
 * Stores each delivery as a BullMQ job, for `startWorker` to handle at least once.
 * @example
 * const queue = new QueueBroadcaster({ connection, listeners: { mailer } });
 * configure({ broadcasters: { async: queue } });
 */
export class QueueBroadcaster implements Broadcaster {
  readonly #format: JobFormat;
  readonly #internals: QueueInternals;

  constructor(options: QueueBroadcasterOptions);
  /** @internal */
  constructor(options: QueueBroadcasterOptions, host: Host);
  constructor(options: QueueBroadcasterOptions, host?: Host) {
    check('The options', options, OBJECT);
    const { jobOptions, defaultJobOptions, maxBytes = 2 ** 20, ...common } = options;
    check('The option "maxBytes"', maxBytes, COUNT);
    const settings = readOptions(common, host);
    const optionsFor = readJobOptions(jobOptions, defaultJobOptions);
    this.#format = settings.format;
    const builder = new JobBuilder(settings.format, optionsFor, maxBytes);
    const producer = new Producer(settings);
    const { name, timeout, isOnRedis } = settings;
    this.#internals = { name, timeout, isOnRedis, builder, producer };
    if (host === undefined) producer.connect();
  }

  /**
   * Returns what the outbox uses of a queue, or `undefined` if the value is no `QueueBroadcaster`.
   * @internal
   */
  static internalsOf(value: unknown): QueueInternals | undefined {
    return isObject(value) && #internals in value ? value.#internals : undefined;
  }

  /** Refuses a listener that isn't in `listeners`. */
  validate(listener: object): void {
    this.#format.nameOf(listener);
  }

  /** Refuses a delivery whose arguments or job options can't be queued. */
  validateDelivery(delivery: Delivery): void {
    this.#internals.builder.validate(delivery);
  }

  /** Builds the job now, throwing if it can't. The promise resolves when the job is stored. */
  broadcast(delivery: Delivery): Promise<void> {
    const job = this.#internals.builder.build(delivery);
    return asEnqueue(delivery, job.data, this.#internals.producer.send([job]));
  }

  /** Waits for the enqueues under way, then disconnects. It returns even with the server down. */
  close(): Promise<void> {
    return this.#internals.producer.close();
  }
}
