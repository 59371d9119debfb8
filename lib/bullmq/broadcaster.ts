import {
  IS_TRANSACTIONAL,
  withKind,
  type Broadcaster,
  type Delivery,
} from '../core/broadcasters/broadcaster';
import { pendingWork } from '../core/broadcasters/pending-work';
import { check, COUNT, OBJECT } from '../core/util/checks';
import type { Logger } from '../core/util/log';
import type { Queue, QueueOptions } from './bullmq-types';
import { EnqueueError } from './errors';
import { countJobs, type QueueCounts } from './inspection/counts';
import { withReadableJson } from './inspection/dashboard';
import { FailureLister, type FailureFilter, type JobFailure } from './inspection/failures';
import type { HostApplication, JobData, JobSummary } from './job';
import { JobBuilder, recordFailedEnqueue } from './job-builder';
import { resolveConfig, type CommonOptions, type QueueConfig } from './options/common';
import { resolveJobOptions, type JobOptions } from './options/job-options';
import type { QueueRouter } from './options/queue-for';
import { Producer } from './producer';
import type { QueueConnection } from './queue-connection';

/** The options of `QueueBroadcaster`. Those not named here are BullMQ's, and pass through. */
export interface QueueBroadcasterOptions extends CommonOptions, Omit<QueueOptions, 'connection'> {
  /** BullMQ's job options, or a function that gives them for each delivery. */
  jobOptions?: JobOptions | undefined;
  /** The largest size of a job's data, in bytes; 1 MiB by default. */
  maxBytes?: number | undefined;
}

/** What the outbox uses of a `QueueBroadcaster`, to build jobs now and send them later. */
export interface QueueInternals {
  /** The name of the default queue. */
  readonly name: string;
  /** How long to wait for the queue's server, in milliseconds. */
  readonly timeout: number;
  readonly isOnRedis: boolean;
  /** Where the outbox logs. It is `undefined` for the console. */
  readonly logger: Logger | undefined;
  readonly builder: JobBuilder;
  readonly router: QueueRouter;
  /** A producer for each queue, by the queue's name. */
  readonly producers: ReadonlyMap<string, Producer>;
}

const INTERNALS = Symbol('internals');

/**
 * Stores each delivery as a BullMQ job, for `startWorker` to handle at least once.
 * @example
 * const queue = new QueueBroadcaster({ connection, listeners: { mailer } });
 * configure({ broadcasters: { async: queue } });
 */
export class QueueBroadcaster implements Broadcaster {
  readonly #config: QueueConfig;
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
    const optionsFor = resolveJobOptions(jobOptions, defaultJobOptions, config.logger);
    const builder = new JobBuilder(config.format, optionsFor, maxBytes);
    const { name, timeout, isOnRedis, router, logger } = config;
    const producers = new Map(
      router.queueNames.map((queue) => [queue, new Producer({ ...config, name: queue })]),
    );
    this.#config = config;
    this.#internals = { name, timeout, isOnRedis, builder, router, producers, logger };
    // Bull Board calls its formatter as a plain function.
    this.readJob = this.readJob.bind(this);
    if (host === undefined) for (const connection of this.#connections()) connection.open();
  }

  /**
   * Returns what the outbox uses of a queue, or `undefined` if the value is no `QueueBroadcaster`.
   * @internal
   */
  static internalsOf(value: unknown): QueueInternals | undefined {
    return value instanceof QueueBroadcaster ? value[INTERNALS]() : undefined;
  }

  /**
   * This is a method so that the Nest module's forwarding object passes it on, like the others.
   * @internal
   */
  [INTERNALS](): QueueInternals {
    return this.#internals;
  }

  /** Throws if the listener isn't in the option `listeners`. */
  validate(listener: object): void {
    this.#config.format.nameOf(listener);
  }

  /** Throws if the delivery's arguments or job options can't be queued. */
  validateDelivery(delivery: Delivery): void {
    this.#internals.builder.validate(delivery);
  }

  /** Builds the job now, throwing if it can't. The promise resolves when the job is stored. */
  broadcast(delivery: Delivery): Promise<void> {
    const { builder, router, producers } = this.#internals;
    const job = builder.build(delivery);
    const producer = producers.get(router.queueOf(job.data.listener))!;
    return trackEnqueue(delivery, job.data, producer.send([job]));
  }

  /**
   * Counts the jobs in each queue that it sends to, the default queue first. It rejects within the
   * option `timeout` if the server is down, so it serves as a health check.
   * @example const [{ waiting, failed, oldestWaiting }] = await queue.counts();
   */
  counts(): Promise<QueueCounts[]> {
    return Promise.all(this.#connections().map((connection) => connection.request(countJobs)));
  }

  /**
   * Lists the jobs whose last attempt failed: those that wait for a retry, and those that have
   * failed for good. It reads them in pages, and the loop may retry or discard them as it goes.
   * @example for await (const job of queue.failures({ listener: 'mailer' })) await job.retry();
   */
  failures(filter: FailureFilter = {}): AsyncIterable<JobFailure> {
    return new FailureLister(this.#config, filter).list(this.#connections());
  }

  /** Returns BullMQ's `Queue` for each queue that it sends to. `close()` closes them. */
  bullQueues(): Queue[] {
    return this.#connections().map((connection) => connection.open());
  }

  /**
   * Decodes the data of a stored job, for a dashboard. It never throws, and needs no `this`.
   * @example adapter.setFormatter('data', queue.readJob);
   */
  readJob(data: unknown): JobSummary {
    return withReadableJson(this.#config.format.summarize(data));
  }

  /** @internal */
  [IS_TRANSACTIONAL](): boolean {
    return false;
  }

  /** Waits for the enqueues under way, then disconnects. It returns even with the server down. */
  async close(): Promise<void> {
    await Promise.all([...this.#internals.producers.values()].map((producer) => producer.close()));
    this.#config.log.flush();
  }

  #connections(): QueueConnection[] {
    return [...this.#internals.producers.values()].map(({ connection }) => connection);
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
