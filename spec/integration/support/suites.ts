import { join } from 'node:path';
import { createPostgresBackend } from 'bullmq';
import { useQueue } from '../../support/queues';
import { temporaryFolder } from './processes';
import {
  newMySqlDatabase,
  newPostgresDatabase,
  redisServer,
  startMySqlDialect,
  startOwnPostgres,
} from './servers';

const newSqliteDatabase = () => ({ url: join(temporaryFolder(), 'orders.db'), stop() {} });

function useStarted(starters, dialects) {
  const servers = {};
  before(async () => {
    for (const dialect of dialects) servers[dialect] = await starters[dialect]();
  });
  after(() => Promise.all(Object.values(servers).map((server) => server.stop())));
  return servers;
}

/** Gives a suite an empty database of each of these dialects, by dialect. Its server is shared. */
export function useDatabases(...dialects) {
  const starters = {
    postgres: newPostgresDatabase,
    mysql: newMySqlDatabase,
    sqlite: newSqliteDatabase,
  };
  return useStarted(starters, dialects);
}

/** Gives a suite a server of each of these dialects, by dialect. It may crash or reconfigure it. */
export function useOwnServers(...dialects) {
  return useStarted({ postgres: startOwnPostgres, mysql: startMySqlDialect }, dialects);
}

/** `useQueue` on a Redis of the suite's own. That starts in milliseconds, and many specs stop it. */
export function useRedisQueue() {
  const tools = { ...useQueue(() => ({ connection: tools.redis.connection })), redis: undefined };
  before(async () => (tools.redis = await (await redisServer()).start()));
  after(() => tools.redis?.kill());
  return tools;
}

/** `useQueue` on a PostgreSQL database of the suite's own. */
export function usePostgresQueue() {
  const servers = useDatabases('postgres');
  const connection = () => ({ connectionString: servers.postgres.url, migrate: true });
  return useQueue(() => ({ connection: connection(), backend: createPostgresBackend }));
}

export const QUEUE_BACKENDS = { Redis: useRedisQueue, PostgreSQL: usePostgresQueue };
