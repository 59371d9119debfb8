import {
  check,
  checkOptions,
  FUNCTION,
  MAX_TIMEOUT_MS,
  MILLISECONDS,
  OBJECT,
  rule,
} from '../../core/util/checks';
import { isFunction, isString } from '../../core/util/values';
import type { ArgumentTypes } from '../arguments/argument-types';
import type { BackendFactory, ConnectionOptions, PostgresConnectionOptions } from '../bullmq-types';
import type { Host } from '../host';
import { JobFormat } from '../job-format';
import { bullmq, requirePeers, type Peer } from '../peers';
import { backendFor, checkConnection, readConnection } from './connection';
import { checkBullmqOptions } from './passed-options';
import { defined } from './rules';

/** The options that a `QueueBroadcaster` and its workers have in common. */
export interface CommonOptions {
  /** BullMQ's `connection`, or a `redis://` URL. */
  connection: ConnectionOptions | PostgresConnectionOptions;
  /** The listeners, by the names that jobs carry. */
  listeners: Readonly<Record<string, any>>;
  /** The queue's name; `'earshot'` by default. */
  queue?: string | undefined;
  /** The classes that arguments may have. */
  types?: ArgumentTypes | undefined;
  /** BullMQ's backend factory, such as `createPostgresBackend`. Redis by default. */
  backend?: BackendFactory<any, any> | undefined;
  /**
   * How long to wait for the server, in milliseconds: at an enqueue, and at closing. 5,000 by
   * default.
   */
  timeout?: number | undefined;
}

/** The common options, checked. */
export interface Settings {
  readonly name: string;
  readonly format: JobFormat;
  readonly backend: BackendFactory<any, any>;
  readonly isOnRedis: boolean;
  readonly timeout: number;
  /** How long an answer that is due at once may take before its connection counts as lost. */
  readonly patience: number;
  /** What BullMQ's `Queue` or `Worker` is given. */
  readonly passed: { connection: any } & Record<string, any>;
}

const RULES = {
  queue: rule('a non-empty name without ":"', (value) => isString(value) && /^[^:]+$/.test(value)),
  backend: FUNCTION,
  timeout: MILLISECONDS,
};

/** Less would drop connections to a server that is only busy. */
const MIN_SILENCE = 3000;

/**
 * Checks the common options, and the packages that they need. `longestWait` is how long this side
 * may ask the server to hold an answer back, in milliseconds.
 */
export function readOptions(options: CommonOptions, host?: Host, longestWait = 0): Settings {
  check('The options', options, OBJECT);
  const { connection, listeners, types, ...others } = options;
  const { queue = 'earshot', backend: chosenBackend, timeout = 5000, ...rest } = others;
  const passed: Record<string, any> = defined(rest);
  checkOptions({ queue, backend: chosenBackend, timeout }, RULES);
  checkBullmqOptions(passed);
  checkConnection(connection);
  requirePeers(peersFor(options));

  const backend = chosenBackend ?? bullmq().getDefaultBackendFactory();
  const isOnRedis = backend === bullmq().createRedisBackend;
  const patience = Math.max(timeout, MIN_SILENCE);
  const maxSilence = Math.min(longestWait + patience, MAX_TIMEOUT_MS);
  const destination = { backend, prefix: passed.prefix, queue, maxSilence };
  return {
    name: queue,
    format: new JobFormat(listeners, types, isOnRedis, host),
    backend: backendFor(connection as object, backend),
    isOnRedis,
    timeout,
    patience,
    passed: {
      ...passed,
      connection: readConnection(connection, destination),
    },
  };
}

/** The packages that are plainly needed, so that one error can name them all. */
function peersFor({ connection, backend }: CommonOptions): Peer[] {
  const { connect, connectionString } = connection as Record<string, unknown>;
  const isRedisAddress = !backend && !isFunction(connect) && connectionString === undefined;
  return isRedisAddress ? ['bullmq', 'ioredis', 'devalue'] : ['bullmq', 'devalue'];
}
