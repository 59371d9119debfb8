import { join } from 'node:path';
import { useQueue } from '../../support/queues';
import { temporaryFolder } from './processes';
import { redisServer, startMariaDb, startOwnPostgres } from './servers';

/** Starts a database of each of these dialects for a suite. Gives them by dialect. */
export function useDatabases(...dialects) {
  const starters = {
    postgres: startOwnPostgres,
    mysql: startMariaDb,
    sqlite: () => ({ url: join(temporaryFolder(), 'orders.db'), stop() {} }),
  };
  const servers = {};
  before(async () => {
    for (const dialect of dialects) servers[dialect] = await starters[dialect]();
  });
  after(() => Promise.all(Object.values(servers).map((server) => server.stop())));
  return servers;
}

/** `useQueue` on a Redis that the suite starts. */
export function useRedisQueue() {
  const tools = { ...useQueue(() => ({ connection: tools.redis.connection })), redis: undefined };
  before(async () => (tools.redis = await (await redisServer()).start()));
  after(() => tools.redis?.kill());
  return tools;
}
