import {
  IS_TRANSACTIONAL,
  withKind,
  type Broadcaster,
  type Delivery,
} from '../core/broadcasters/broadcaster';
import { pendingWork } from '../core/broadcasters/pending-work';
import { check, COUNT, OBJECT } from '../core/util/checks';
import { isObject } from '../core/util/values';
import type { QueueOptions } from './bullmq-types';
import { EnqueueError } from './errors';
import type { HostApplication, JobData, JobFormat } from './job';
import { JobBuilder, recordFailedEnqueue } from './job-builder';
import { resolveConfig, type CommonOptions } from './options/common';
import { resolveJobOptions, type JobOptions } from './options/job-options';
import { Producer } from './producer';

/** The options of `QueueBroadcaster`. Those not named here are BullMQ's, and pass through. */
export interface QueueBroadcasterOptions extends CommonOptions, Omit<QueueOptions, 'connection'> {
  /** BullMQ's job options, or a function that gives them for each delivery. */
  jobOptions?: JobOptions | undefined;
  /** The largest size of a job's data, in bytes; 1 MiB by default. */
  maxBytes?: number | undefined;
}

/** What the outbox uses of a `QueueBroadcaster`, to build jobs now and send them later. */
export interface QueueInternals {
  readonly name: string;
  /** How long to wait for the queue's server, in milliseconds. */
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
  constructor(options: QueueBroadcasterOptions, host: HostApplication);
  // The default keeps the internal parameter out of `QueueBroadcaster.length`.
  constructor(options: QueueBroadcasterOptions, host: HostApplication | undefined = undefined) {
    check('The options', options, OBJECT);
    const { jobOptions, defaultJobOptions, maxBytes = 2 ** 20, ...common } = options;
    check('The option "maxBytes"', maxBytes, COUNT);
    const config = resolveConfig(common, host);
    const optionsFor = resolveJobOptions(jobOptions, defaultJobOptions);
    this.#format = config.format;
    const builder = new JobBuilder(config.format, optionsFor, maxBytes);
    const producer = new Producer(config);
    const { name, timeout, isOnRedis } = config;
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

  /** Throws if the listener isn't in the option `listeners`. */
  validate(listener: object): void {
    this.#format.nameOf(listener);
  }

  /** Throws if the delivery's arguments or job options can't be queued. */
  validateDelivery(delivery: Delivery): void {
    this.#internals.builder.validate(delivery);
  }

  /** Builds the job now, throwing if it can't. The promise resolves when the job is stored. */
  broadcast(delivery: Delivery): Promise<void> {
    const { builder, producer } = this.#internals;
    const job = builder.build(delivery);
    return trackEnqueue(delivery, job.data, producer.send([job]));
  }

  /** @internal */
  [IS_TRANSACTIONAL](): boolean {
    return false;
  }

  /** Waits for the enqueues under way, then disconnects. It returns even with the server down. */
  close(): Promise<void> {
    return this.#internals.producer.close();
  }
}

/**
 * Wraps the promise of storing a delivery's job, for a broadcaster to return. `drain` waits for the
 * result, which rejects with an `EnqueueError` if storing fails.
 */
export function trackEnqueue(
  delivery: Delivery,
  data: JobData,
  storing: Promise<void>,
): Promise<void> {
  const stored = storing.catch((cause: unknown) => {
    recordFailedEnqueue(delivery, data);
    throw new EnqueueError(delivery, cause);
  });
  return withKind('enqueue', pendingWork.track(stored));
}
