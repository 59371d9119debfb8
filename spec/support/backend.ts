import { openPglite, usePgliteQueue } from './pglite';
import { useShop } from './shop';

/**
 * Gives a suite a queue and a shop on PGlite, which runs one transaction at a time. The integration
 * run repeats the same specs, and there this gives them PostgreSQL and Redis.
 */
export function useBackend() {
  if (!process.env.EARSHOT_SHARED_POSTGRES) {
    const queues = usePgliteQueue();
    return { queues, shop: useShop(queues, openPglite) };
  }
  const { LIBRARIES } = require('../integration/support/libraries');
  const { newPostgresDatabase } = require('../integration/support/servers');
  const queues = require('../integration/support/suites').useRedisQueue();
  async function open() {
    const database = await newPostgresDatabase();
    const library = LIBRARIES.pg.open('postgres', database.url);
    return { ...library, close: () => library.close().then(database.stop) };
  }
  return { queues, shop: useShop(queues, open) };
}

/**
 * Describes a suite on a queue in PGlite, and gives it what `useQueue` returns. The integration run
 * repeats the same specs, and there this describes them on Redis and on PostgreSQL.
 */
export function describeOnQueues(title, specify) {
  if (!process.env.EARSHOT_SHARED_POSTGRES) {
    describe(title, () => specify(usePgliteQueue()));
    return;
  }
  const { QUEUE_BACKENDS } = require('../integration/support/suites');
  for (const [name, useServer] of Object.entries(QUEUE_BACKENDS)) {
    describe(`${title}, on ${name},`, () => specify(useServer()));
  }
}
