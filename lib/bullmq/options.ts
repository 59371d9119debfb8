import type { BackendFactory, ConnectionOptions, PostgresConnectionOptions } from 'bullmq';
import {
  check,
  checkOptions,
  FUNCTION,
  MILLISECONDS,
  OBJECT,
  refuse,
  rule,
} from '../support/check';
import { isFunction, isObject, isString } from '../support/values';
import type { ArgumentTypes } from './arguments/argument-types';
import { JobFormat } from './job-format';
import { bullmq, requirePeers } from './peers';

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

interface Settled {
  name: string;
  format: JobFormat;
  backend: BackendFactory<any, any> | undefined;
  timeout: number;
  /** What is left for BullMQ. */
  rest: { connection: any } & Record<string, any>;
}

/** Checks the common options, and that the packages which they need are installed. */
export function readOptions(options: CommonOptions): Settled {
  check('The options', options, OBJECT);
  const {
    connection,
    listeners,
    queue = 'earshot',
    types,
    backend,
    timeout = 5000,
    ...rest
  } = options;
  checkOptions(
    { queue, backend, timeout },
    {
      queue: rule(
        'a non-empty name without ":"',
        (value) => isString(value) && /^[^:]+$/.test(value),
      ),
      backend: FUNCTION,
      timeout: MILLISECONDS,
    },
  );
  // The value isn't shown if it is text, which may hold a password.
  if (
    !isObject(connection) &&
    !(isString(connection) && (backend || /^rediss?:\/\//.test(connection)))
  ) {
    refuse(
      'The option "connection"',
      'connection options, a client or a redis:// URL',
      isString(connection) ? 'other text' : connection,
      ' PostgreSQL also needs "backend".',
    );
  }

  const isRedisAddress = !backend && !isFunction((connection as { connect?: unknown }).connect);
  requirePeers(isRedisAddress ? ['bullmq', 'ioredis', 'devalue'] : ['bullmq', 'devalue']);
  return {
    name: queue,
    format: new JobFormat(
      listeners,
      types,
      (backend ?? bullmq().getDefaultBackendFactory()) === bullmq().createRedisBackend,
    ),
    backend,
    timeout,
    rest: {
      ...defined(rest),
      connection: isRedisAddress
        ? { retryStrategy, ...(isString(connection) ? { url: connection } : connection) }
        : connection,
    },
  };
}

// BullMQ's own backs off to 20 s, during which enqueues would fail though Redis is back.
const retryStrategy = (attempt: number): number => Math.min(attempt * 100, 1000);

/** The options without those that are `undefined`, which would otherwise override a default. */
export const defined = <T extends object>(options: T | undefined): Partial<T> =>
  Object.fromEntries(
    Object.entries(options ?? {}).filter(([, value]) => value !== undefined),
  ) as Partial<T>;
