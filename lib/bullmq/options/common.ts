import {
  check,
  checkOptions,
  FUNCTION,
  MAX_TIMEOUT_MS,
  MILLISECONDS,
  OBJECT,
  rule,
} from '../../core/util/checks';
import type { Logger } from '../../core/util/log';
import { ThrottledLog } from '../../core/util/throttled-log';
import { isFunction } from '../../core/util/values';
import type { BackendFactory, ConnectionOptions, PostgresConnectionOptions } from '../bullmq-types';
import { JobFormat, type HostApplication } from '../job';
import { bullmq, requirePeers, type Peer } from '../peers';
import type { ArgumentTypes } from '../serializer/types';
import { backendFor, checkConnectionType, checkQueueName, resolveConnection } from './connection';
import { checkBullmqOptions, omitUndefined } from './pass-through';
import { QUEUE_NAME, QueueRouter, type QueueFor } from './queue-for';

/** The options that a `QueueBroadcaster` and its workers have in common. */
export interface CommonOptions {
  /** The queue's server, as a `redis://` URL or as anything that BullMQ's `connection` takes. */
  connection: ConnectionOptions | PostgresConnectionOptions;
  /**
   * The listener objects, each under the name that its jobs store. Use the same names for the
   * `QueueBroadcaster` and for its workers.
   * @example { mailer: new Mailer() }
   */
  listeners: Readonly<Record<string, any>>;
  /** The queue's name. The default is `'earshot'`. */
  queue?: string | undefined;
  /**
   * Gives some listeners a queue of their own, so that their jobs don't delay others. Each key is a
   * name from `listeners`, and its value is a queue's name. Start a worker for each such queue.
   * @example { mailer: 'mail' }
   */
  queueFor?: QueueFor | undefined;
  /**
   * The classes whose instances may be arguments of a queued listener. Give an array of them, or an
   * object that has each under the name that jobs store.
   * @example { Money }
   */
  types?: ArgumentTypes | undefined;
  /** BullMQ's backend factory, such as `createPostgresBackend`. By default the queue uses Redis. */
  backend?: BackendFactory<any, any> | undefined;
  /**
   * How many milliseconds to wait for the server, when storing a job and when closing. The default
   * is 5,000.
   */
  timeout?: number | undefined;
}

/** The common options after checking, with their defaults filled in. */
export interface QueueConfig {
  readonly name: string;
  readonly format: JobFormat;
  readonly router: QueueRouter;
  /** Where warnings go. It is `undefined` for the console. */
  readonly logger: Logger | undefined;
  /** Writes errors to that logger, and counts their repeats. */
  readonly log: ThrottledLog;
  readonly backend: BackendFactory<any, any>;
  readonly isOnRedis: boolean;
  /** The option `timeout`: how long an enqueue or a close waits for the server, in milliseconds. */
  readonly timeout: number;
  /** How long a command that doesn't block may take before its connection counts as lost. */
  readonly responseTimeoutMs: number;
  /** The options for BullMQ's `Queue` or `Worker`. */
  readonly bullmqOptions: { connection: any } & Record<string, any>;
}

const RULES = { queue: QUEUE_NAME, backend: FUNCTION, timeout: MILLISECONDS };

export const LOGGER = rule(
  'an object with the methods "error" and "warn"',
  (value) => isFunction(value?.error) && isFunction(value.warn),
);

/** A shorter timeout would drop connections to a server that is only busy. */
const MIN_RESPONSE_TIMEOUT_MS = 3000;

/**
 * Checks the common options and the packages that they need, and fills in the defaults.
 * `maxBlockMs` is the longest that a command may block on the server, as a worker's wait for a job
 * does.
 */
export function resolveConfig(
  options: CommonOptions & { logger?: Logger | undefined },
  host?: HostApplication,
  maxBlockMs = 0,
): QueueConfig {
  check('The options', options, OBJECT);
  const { connection, listeners, types, queueFor = {}, logger: ownLogger, ...others } = options;
  // `logger` is the worker's option. A broadcaster that is given a usable one shares it.
  const logger = LOGGER.accepts(ownLogger) ? ownLogger : host?.logger;
  const { queue = 'earshot', backend: chosenBackend, timeout = 5000, ...rest } = others;
  const bullmqOptions: Record<string, any> = omitUndefined(rest);
  checkOptions({ queue, backend: chosenBackend, timeout }, RULES);
  checkBullmqOptions(bullmqOptions, logger);
  checkConnectionType(connection);
  requirePeers(peersFor(options));

  const backend = chosenBackend ?? bullmq().getDefaultBackendFactory();
  const isOnRedis = backend === bullmq().createRedisBackend;
  const responseTimeoutMs = Math.max(timeout, MIN_RESPONSE_TIMEOUT_MS);
  const socketTimeoutMs = Math.min(maxBlockMs + responseTimeoutMs, MAX_TIMEOUT_MS);
  const target = { backend, prefix: bullmqOptions.prefix, socketTimeoutMs, logger };
  const format = new JobFormat(listeners, types, isOnRedis, host);
  const router = new QueueRouter(queue, queueFor, format.registry);
  // A host application finds its listeners later, and checks them then.
  if (host === undefined) router.checkListeners();
  for (const name of router.queueNames) checkQueueName(connection, target.prefix, name);
  return {
    name: queue,
    format,
    router,
    logger,
    log: new ThrottledLog(logger ?? console),
    backend: backendFor(connection as object, backend),
    isOnRedis,
    timeout,
    responseTimeoutMs,
    bullmqOptions: {
      ...bullmqOptions,
      connection: resolveConnection(connection, target),
    },
  };
}

/** Lists the packages that these options are sure to need, so that one error can name them all. */
function peersFor({ connection, backend }: CommonOptions): Peer[] {
  const { connect, connectionString } = connection as Record<string, unknown>;
  const isRedisAddress = !backend && !isFunction(connect) && connectionString === undefined;
  return isRedisAddress ? ['bullmq', 'ioredis', 'devalue'] : ['bullmq', 'devalue'];
}
