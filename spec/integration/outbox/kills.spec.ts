import { join } from 'node:path';
import { createPostgresBackend } from 'bullmq';
import { expect } from 'chai';
import { ROOT, sleep, until } from '../../support/helpers';
import { useQueue } from '../../support/queues';
import { range, useShop } from '../../support/shop';
import { knexOptions, LIBRARIES, openDriver } from '../support/libraries';
import { start } from '../support/processes';
import { useDatabases, useRedisQueue } from '../support/suites';

const [AT_ONCE, KILLS_OF_EACH] = [3, 10];

describe('Publishers that are killed 30 times', () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');
  const openKnex = (dialect) => () => LIBRARIES.Knex.open(dialect, servers[dialect].url);

  async function killOne(settings, serial) {
    const script = join(__dirname, '../fixtures/outbox/publisher.cjs');
    const args = [script, JSON.stringify({ ...settings, firstId: serial * 1e6 })];
    const publisher = start(process.execPath, args, { cwd: ROOT });
    await until('it is busy', () => publisher.output.includes('busy') || publisher.errors);
    await sleep((serial * 37) % 150);
    expect([await publisher.stop('SIGKILL'), publisher.errors]).to.eql([null, '']);
  }

  /** The orders that were committed and not heard, and those that were heard and not committed. */
  async function mismatches(shop, queues, dialect, more) {
    await shop.start({ relay: false });
    const { table, orders } = shop;
    const knex = knexOptions(dialect, servers[dialect].url);
    const settings = { knexOptions: knex, queueOptions: queues.options(), table, orders, ...more };
    const killInTurn = async (lane) => {
      for (const turn of range(KILLS_OF_EACH)) await killOne(settings, lane * KILLS_OF_EACH + turn);
    };
    await Promise.all(range(AT_ONCE).map(killInTurn));

    shop.newOutbox();
    const heard = new Set(await shop.finallyHeard());
    const committed = new Set(await shop.committed());
    expect(committed.size).to.be.above(100);
    return {
      lost: [...committed].filter((id) => !heard.has(id)),
      phantom: [...heard].filter((id) => !committed.has(id)),
    };
  }

  // Without this, a reader would have to wait for each writer.
  before(() => openDriver('sqlite', servers.sqlite.url).exec('pragma journal_mode = wal').close());

  for (const dialect of ['postgres', 'mysql', 'sqlite']) {
    describe(`on ${dialect}, into Redis,`, () => {
      const queues = useRedisQueue();
      const shop = useShop(queues, openKnex(dialect));

      it('have exactly their committed orders heard', async () => {
        const found = await mismatches(shop, queues, dialect, { way: 'transaction' });
        expect(found).to.eql({ lost: [], phantom: [] });
      });

      if (dialect === 'postgres') {
        it('have the same through transactionVia', async () => {
          const found = await mismatches(shop, queues, dialect, { way: 'transactionVia' });
          expect(found).to.eql({ lost: [], phantom: [] });
        });

        it('lose some with deferred and the queue alone', async () => {
          const { lost } = await mismatches(shop, queues, dialect, { way: 'deferred' });
          expect(lost.length).to.be.above(0);
        });
      }
    });
  }

  describe('on PostgreSQL alone', () => {
    const queues = useQueue(() => ({
      connection: { connectionString: servers.postgres.url, migrate: true },
      backend: createPostgresBackend,
    }));
    const shop = useShop(queues, openKnex('postgres'));

    it('have exactly their committed orders heard', async () => {
      const found = await mismatches(shop, queues, 'postgres', {
        way: 'transaction',
        isOnPostgres: true,
      });
      expect(found).to.eql({ lost: [], phantom: [] });
    });
  });
});
