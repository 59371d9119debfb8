import { warnOnce } from '../../core/util/log';
import { isFunction, isObject, isString, isThenable } from '../../core/util/values';
import type { BackendFactory } from '../bullmq-types';
import { bullmq, requirePeers } from '../peers';
import { defined } from './rules';

type Settings = Record<string, any>;
type Backend = BackendFactory<any, any>;

/** What is known of the place that a connection is for. */
export interface Destination {
  readonly backend: Backend;
  readonly prefix: string | undefined;
  readonly queue: string;
  /** How long the server may be silent while an answer is due, in milliseconds. */
  readonly maxSilence: number;
}

const REDIS_URL = /^rediss?:\/\//i;
const POSTGRES_URL = /^postgres(ql)?:\/\//i;

/** The keys by which ioredis is told an address, and those by which other libraries are. */
const REDIS_ADDRESS_KEYS = ['url', 'host', 'port', 'path', 'sentinels'];
const FOREIGN_ADDRESS_KEYS = [
  'connectionString',
  'socket',
  'uri',
  'hostname',
  'nodes',
  'rootNodes',
];

const FOR_POSTGRES = 'PostgreSQL also needs "backend": createPostgresBackend.';
const FOR_REDIS = 'Give a redis:// URL, options for ioredis such as { host, port }, or a client.';

/** Refuses what can be no connection. It needs none of the peers. */
export function checkConnection(connection: unknown): void {
  const isOptions = isObject(connection) && !Array.isArray(connection) && !isThenable(connection);
  if (!isOptions && !isString(connection)) refuse('is no URL, options or client', FOR_REDIS);
}

/**
 * Checks the option `connection`, and returns what to give BullMQ. An address gets the settings
 * that make its client recover, unless it has its own. A client of the user's is left as it is.
 */
export function readConnection(given: unknown, destination: Destination): unknown {
  const connection = given instanceof URL ? given.href : (given as string | Settings);
  const { createPostgresBackend, createRedisBackend } = bullmq();
  const isRedisUrl = isString(connection) && REDIS_URL.test(connection);
  if (destination.backend === createPostgresBackend) return forPostgres(connection, destination);
  if (destination.backend === createRedisBackend || isRedisUrl) {
    return forRedis(connection, destination);
  }
  return connection;
}

/**
 * The backend to use for that connection. Before 6.0.10, BullMQ hangs on a bare node-redis client.
 */
export function backendFor(connection: Settings, backend: Backend): Backend {
  const isNodeRedis = isRedisClient(connection) && 'isOpen' in connection;
  if (!isNodeRedis) return backend;
  return (name, options, ...rest) => {
    const adapter = bullmq().createNodeRedisClient(connection as any);
    return backend(name, { ...options, connection: adapter }, ...rest);
  };
}

/** Whether the client forgets, and never settles, the commands that a lost connection had sent. */
export function forgetsCommands(connection: Settings): boolean {
  return (connection.options ?? connection).autoResendUnfulfilledCommands === false;
}

function forRedis(
  connection: string | Settings,
  { prefix = '', queue, maxSilence }: Destination,
): unknown {
  if (isRedisClient(connection)) {
    if ((connection as Settings).isCluster) checkHashTag(`${prefix}:${queue}`);
    return connection;
  }
  if (isString(connection) && !REDIS_URL.test(connection)) {
    refuse('is no redis:// URL', `${FOR_REDIS} ${FOR_POSTGRES}`);
  }
  const settings: Settings = isString(connection) ? { url: connection } : connection;
  checkRedisSettings(settings);
  requirePeers(['ioredis']);
  // With ioredis's own 2 s, a process lives on for that long after a worker has closed.
  const defaults = { retryStrategy, reconnectOnError, disconnectTimeout: 250 };
  return { ...defaults, socketTimeout: maxSilence, ...defined(settings) };
}

function checkRedisSettings(settings: Settings): void {
  const has = (key: string): boolean => settings[key] !== undefined;
  if (isFunction(settings.connect) || POSTGRES_URL.test(settings.url)) {
    refuse('is not for Redis', FOR_POSTGRES);
  }
  const foreignKey = FOREIGN_ADDRESS_KEYS.find(has);
  if (foreignKey !== undefined && !REDIS_ADDRESS_KEYS.some(has)) {
    refuse(`has "${foreignKey}", which ioredis ignores`, `${FOR_REDIS} ${FOR_POSTGRES}`);
  }
  if (settings.keyPrefix || /[?&]keyPrefix=/.test(settings.url)) {
    refuse('has "keyPrefix", under which BullMQ loses its jobs', 'Use the option "prefix".');
  }
}

function forPostgres(connection: string | Settings, { prefix, maxSilence }: Destination): unknown {
  if (prefix !== undefined) {
    warnOnce(
      'PostgreSQL ignores the option "prefix". The connection\'s "schema" keeps queues apart.',
    );
  }
  const settings: Settings = isString(connection) ? { connectionString: connection } : connection;
  if (isRedisClient(settings) || REDIS_URL.test(settings.connectionString ?? settings.url)) {
    refuse('is for Redis', 'Leave out "backend".');
  }
  if (isFunction(settings.connect)) return connection;
  if (settings.url !== undefined && settings.connectionString === undefined) {
    refuse('has "url", which pg ignores', 'Give it as "connectionString".');
  }
  // A pool discards a connection whose query has failed, so a failover needs nothing more.
  return { connectionTimeoutMillis: maxSilence, query_timeout: maxSilence, ...defined(settings) };
}

function isRedisClient(connection: string | Settings): boolean {
  return isObject(connection) && isFunction(connection.duplicate);
}

function checkHashTag(keyStart: string): void {
  if (/^[^{]*\{[^}]+\}/.test(keyStart)) return;
  throw new TypeError(
    "On a Redis Cluster, all of a queue's keys must be in one slot. Put braces around its name on " +
      'both sides, as in queue: "{earshot}".',
  );
}

// BullMQ's own backs off to 20 s, during which enqueues would fail though Redis is back.
function retryStrategy(attempt: number): number {
  return Math.min(attempt * 100, 1000);
}

// After a failover the address leads to the new primary, but an open connection stays with the old.
function reconnectOnError({ message }: Error): 2 | false {
  const RECONNECT_AND_RESEND = 2;
  return /\bREADONLY\b/.test(message) && RECONNECT_AND_RESEND;
}

// The value isn't shown, since it may hold a password.
function refuse(problem: string, advice: string): never {
  throw new TypeError(`The option "connection" ${problem}. ${advice}`);
}
