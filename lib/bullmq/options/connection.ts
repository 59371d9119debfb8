import { describe } from '../../core/util/describe';
import { warnOnce, type Logger } from '../../core/util/log';
import { isFunction, isObject, isString, isThenable } from '../../core/util/values';
import type { BackendFactory } from '../bullmq-types';
import { bullmq, requirePeers } from '../peers';
import { omitUndefined } from './pass-through';

/** Options for ioredis or pg, or a client or pool of the user's. */
type ConnectionObject = Record<string, any>;
type Backend = BackendFactory<any, any>;

/** The queue that a connection is for. */
export interface ConnectionTarget {
  readonly logger: Logger | undefined;
  readonly backend: Backend;
  readonly prefix: string | undefined;
  /** How long to wait for a response before the connection counts as lost. */
  readonly socketTimeoutMs: number;
}

const REDIS_URL = /^rediss?:\/\//i;
const POSTGRES_URL = /^postgres(ql)?:\/\//i;

/** The options in which ioredis takes an address. */
const REDIS_ADDRESS_KEYS = ['url', 'host', 'port', 'path', 'sentinels'];
/** The options in which other libraries take an address. ioredis ignores them. */
const FOREIGN_ADDRESS_KEYS = [
  'connectionString',
  'socket',
  'uri',
  'hostname',
  'nodes',
  'rootNodes',
];

const POSTGRES_ADVICE = 'PostgreSQL also needs "backend": createPostgresBackend.';
const REDIS_ADVICE =
  'Give a redis:// URL, options for ioredis such as { host, port }, or a client.';

/** Throws unless the option `connection` is a string or an object. It loads no peer dependency. */
export function checkConnectionType(connection: unknown): void {
  const isOptions = isObject(connection) && !Array.isArray(connection) && !isThenable(connection);
  if (!isOptions && !isString(connection)) {
    refuseConnection('is not a URL, options or a client', REDIS_ADVICE);
  }
}

/**
 * Checks the option `connection`, and returns what to give BullMQ. A URL or options get defaults
 * for timeouts and reconnecting. The user's own client is left as it is.
 */
export function resolveConnection(given: unknown, target: ConnectionTarget): unknown {
  const connection = given instanceof URL ? given.href : (given as string | ConnectionObject);
  const { createPostgresBackend, createRedisBackend } = bullmq();
  const isRedisUrl = isString(connection) && REDIS_URL.test(connection);
  if (target.backend === createPostgresBackend) return resolveForPostgres(connection, target);
  if (target.backend === createRedisBackend || isRedisUrl) {
    return resolveForRedis(connection, target);
  }
  return connection;
}

/**
 * Returns the backend factory to use for a connection. It wraps a node-redis client in BullMQ's
 * adapter, because BullMQ before 6.0.10 hangs on a bare one.
 */
export function backendFor(connection: ConnectionObject, backend: Backend): Backend {
  const isNodeRedis = isRedisClient(connection) && 'isOpen' in connection;
  if (!isNodeRedis) return backend;
  return (name, options, ...rest) => {
    const adapter = bullmq().createNodeRedisClient(connection);
    return backend(name, { ...options, connection: adapter }, ...rest);
  };
}

/** Throws if the connection is to a Redis Cluster, and the queue's keys would have no hash tag. */
export function checkQueueName(connection: unknown, prefix = '', queue: string): void {
  const hasHashTag = /^[^{]*\{[^}]+\}/.test(`${prefix}:${queue}`);
  if (!Object(connection).isCluster || hasHashTag) return;
  throw new TypeError(
    "On a Redis Cluster, all of a queue's keys must be in one hash slot. Put braces around its " +
      `name for both the broadcaster and the worker, as in queue: ${describe(`{${queue}}`)}.`,
  );
}

/** Whether the client drops, and never settles, the commands in flight when it reconnects. */
export function dropsCommandsOnReconnect(connection: ConnectionObject): boolean {
  return (connection.options ?? connection).autoResendUnfulfilledCommands === false;
}

function resolveForRedis(
  connection: string | ConnectionObject,
  { socketTimeoutMs }: ConnectionTarget,
): unknown {
  if (isRedisClient(connection)) return connection;
  if (isString(connection) && !REDIS_URL.test(connection)) {
    refuseConnection('is not a redis:// URL', `${REDIS_ADVICE} ${POSTGRES_ADVICE}`);
  }
  const settings: ConnectionObject = isString(connection) ? { url: connection } : connection;
  checkRedisSettings(settings);
  requirePeers(['ioredis']);
  // ioredis's default disconnectTimeout keeps a process alive for 2 s after a worker has closed.
  const defaults = { retryStrategy, reconnectOnError, disconnectTimeout: 250 };
  return { ...defaults, socketTimeout: socketTimeoutMs, ...omitUndefined(settings) };
}

function checkRedisSettings(settings: ConnectionObject): void {
  const has = (key: string): boolean => settings[key] !== undefined;
  if (isFunction(settings.connect) || POSTGRES_URL.test(settings.url)) {
    refuseConnection('is not for Redis', POSTGRES_ADVICE);
  }
  const foreignKey = FOREIGN_ADDRESS_KEYS.find(has);
  if (foreignKey !== undefined && !REDIS_ADDRESS_KEYS.some(has)) {
    refuseConnection(
      `has "${foreignKey}", which ioredis ignores`,
      `${REDIS_ADVICE} ${POSTGRES_ADVICE}`,
    );
  }
  if (settings.keyPrefix || /[?&]keyPrefix=/.test(settings.url)) {
    refuseConnection(
      'has "keyPrefix", under which BullMQ loses its jobs',
      'Use the option "prefix".',
    );
  }
}

function resolveForPostgres(
  connection: string | ConnectionObject,
  { prefix, socketTimeoutMs, logger }: ConnectionTarget,
): unknown {
  if (prefix !== undefined) {
    warnOnce(
      'PostgreSQL ignores the option "prefix". The connection\'s "schema" keeps queues apart.',
      logger,
    );
  }
  const settings: ConnectionObject = isString(connection)
    ? { connectionString: connection }
    : connection;
  if (isRedisClient(settings) || REDIS_URL.test(settings.connectionString ?? settings.url)) {
    refuseConnection('is for Redis', 'Leave out "backend".');
  }
  if (isFunction(settings.connect)) return connection;
  if (settings.url !== undefined && settings.connectionString === undefined) {
    refuseConnection('has "url", which pg ignores', 'Give it as "connectionString".');
  }
  // A pool discards a connection whose query has failed, so a failover needs nothing more.
  return {
    connectionTimeoutMillis: socketTimeoutMs,
    query_timeout: socketTimeoutMs,
    ...omitUndefined(settings),
  };
}

function isRedisClient(connection: string | ConnectionObject): boolean {
  return isObject(connection) && isFunction(connection.duplicate);
}

// BullMQ's own strategy backs off to 20 s, during which enqueues would fail though Redis is back.
function retryStrategy(attempt: number): number {
  return Math.min(attempt * 100, 1000);
}

// After a failover the address leads to the new primary, but an open connection stays with the old.
function reconnectOnError({ message }: Error): 2 | false {
  const RECONNECT_AND_RESEND = 2;
  return /\bREADONLY\b/.test(message) && RECONNECT_AND_RESEND;
}

// The message leaves out the connection itself, which may hold a password.
function refuseConnection(problem: string, advice: string): never {
  throw new TypeError(`The option "connection" ${problem}. ${advice}`);
}
