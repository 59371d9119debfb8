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

/** The options of `new QueueBroadcaster`. Any that earshot doesn't use go to BullMQ's `Queue`. */
export interface QueueBroadcasterOptions extends CommonOptions, Omit<QueueOptions, 'connection'> {
  /**
   * The options of each job, such as `attempts`, `delay` and `timeout`. It can also be a function
   * that gets each call of a listener, and returns the options for its job.
   * @example new QueueBroadcaster({ connection, listeners: { mailer }, jobOptions: { attempts: 3 } });
   */
  jobOptions?: JobOptions | undefined;
  /**
   * The largest size of a job's data, in bytes. A broadcast with more data gets a `RangeError`. The
   * default is 1 MiB.
   */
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
 * A broadcaster that stores each call of a listener as a job in a BullMQ queue. A worker from
 * `startWorker` then makes the call, at least once.
 * @example
 * const queue = new QueueBroadcaster({ connection, listeners: { mailer } });
 * configure({ broadcasters: { async: queue } });
 */
export class QueueBroadcaster implements Broadcaster {
  readonly #config: QueueConfig;
  readonly #internals: QueueInternals;

  /**
   * Creates a broadcaster that stores each call of a listener as a job in a BullMQ queue. A worker
   * from `startWorker` then makes the call, at least once. Call `close()` at shutdown.
   * @example
   * const queue = new QueueBroadcaster({ connection, listeners: { mailer } });
   * configure({ broadcasters: { async: queue } });
   */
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

  /**
   * Throws if the listener isn't in the option `listeners`. earshot calls this when you subscribe.
   */
  validate(listener: object): void {
    this.#config.format.nameOf(listener);
  }

  /** Throws if this call of a listener has arguments or job options that can't be queued. */
  validateDelivery(delivery: Delivery): void {
    this.#internals.builder.validate(delivery);
  }

  /**
   * Stores one call of a listener as a job, and resolves when it is stored. It throws at once if
   * the job can't be built, and rejects with an `EnqueueError` if it can't be stored.
   */
  broadcast(delivery: Delivery): Promise<void> {
    const { builder, router, producers } = this.#internals;
    const job = builder.build(delivery);
    const producer = producers.get(router.queueOf(job.data.listener))!;
    return trackEnqueue(delivery, job.data, producer.send([job]));
  }

  /**
   * Counts the jobs in each of this broadcaster's queues, starting with the default queue. If the
   * server is down, it rejects within the option `timeout`, so you can use it as a health check.
   * @example const [{ waiting, failed, oldestWaiting }] = await queue.counts();
   */
  counts(): Promise<QueueCounts[]> {
    return Promise.all(this.#connections().map((connection) => connection.request(countJobs)));
  }

  /**
   * Lists the jobs whose last attempt failed, whether they wait for a retry or have failed for
   * good. Read them with `for await`. Your loop may retry or discard each job.
   * @example for await (const job of queue.failures({ listener: 'mailer' })) await job.retry();
   */
  failures(filter: FailureFilter = {}): AsyncIterable<JobFailure> {
    return new FailureLister(this.#config, filter).list(this.#connections());
  }

  /**
   * Returns BullMQ's `Queue` object for each of this broadcaster's queues, such as for a dashboard.
   * The broadcaster's `close()` closes them.
   */
  bullQueues(): Queue[] {
    return this.#connections().map((connection) => connection.open());
  }

  /**
   * Decodes the data of a stored job, so that a dashboard can show it. It never throws, and you can
   * pass it on without binding it.
   * @example adapter.setFormatter('data', queue.readJob);
   */
  readJob(data: unknown): JobSummary {
    return withReadableJson(this.#config.format.summarize(data));
  }

  /** @internal */
  [IS_TRANSACTIONAL](): boolean {
    return false;
  }

  /**
   * Waits for the jobs that are being stored, and then disconnects. It resolves even if the server
   * is down.
   */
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
