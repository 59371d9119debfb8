import { join } from 'node:path';
import { createPostgresBackend } from 'bullmq';
import { expect } from 'chai';
import { ROOT, sleep, until } from '../../support/helpers';
import { useQueue } from '../../support/queues';
import { range, useShop } from '../../support/shop';
import { knexOptions, LIBRARIES, openDriver } from '../support/libraries';
import { itInMatrix, itInMatrixUnless } from '../support/matrix';
import { start } from '../support/processes';
import { IS_MYSQL_ITSELF } from '../support/servers';
import { useDatabases, useRedisQueue } from '../support/suites';

const [AT_ONCE, KILLS_OF_EACH] = [3, 10];

describe('Processes that are killed 30 times', function () {
  // Each spec starts 30 processes, and then works through the jobs that they have left.
  this.timeout(5 * 60_000);
  const servers = useDatabases('postgres', 'mysql', 'sqlite');
  const openKnex = (dialect) => () => LIBRARIES.Knex.open(dialect, servers[dialect].url);

  function launch(name, settings) {
    const script = join(__dirname, `../fixtures/outbox/${name}.cjs`);
    return start(process.execPath, [script, JSON.stringify(settings)], { cwd: ROOT });
  }

  async function killOne(settings, serial) {
    // At its default level, MySQL locks the gap that a savepoint's undone INSERT leaves. The
    // publisher's concurrent transactions would then deadlock on the orders, even without earshot.
    const isReadCommitted = IS_MYSQL_ITSELF && settings.knexOptions.client === 'mysql2';
    const publisher = launch('publisher', { ...settings, isReadCommitted, firstId: serial * 1e6 });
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

  /**
   * Kills publishers and workers, 15 of each, while copies of jobs are forced. Gives the orders that
   * were committed, and those of the bookings and of the follow-up events, with any repeats.
   */
  async function bookThroughKills(shop, queues, dialect, usesInbox) {
    await shop.start({ relay: false });
    const { table, orders } = shop;
    const queueOptions = queues.options();
    const followUps = `${queueOptions.queue}-booked`;
    const inbox = { table: `${table}_inbox` };
    const ofLedger = shop.newOutbox({
      table: `${table}_booked`,
      queueOptions: { queue: followUps },
      inbox,
      relay: false,
    });
    await ofLedger.migrate();
    await shop.execute(`create table ${table}_bookings (id integer)`);
    const settings = {
      knexOptions: knexOptions(dialect, servers[dialect].url),
      queueOptions,
      table,
      orders,
      usesInbox,
    };

    const raw = queues.raw();
    async function forceCopies() {
      const jobs = (await raw.getWaiting(0, 9)).filter(Boolean);
      await raw.addBulk(
        jobs.map(({ name, data }) => ({ name, data, opts: { attempts: 10, lifo: true } })),
      );
    }
    for (const serial of range(15)) {
      const worker = launch('ledger', settings);
      await killOne({ ...settings, way: 'transaction', pause: 20 }, serial);
      await shop.outbox.flush();
      await forceCopies();
      await until('it is busy', () => worker.output.includes('busy') || worker.errors);
      await sleep((serial * 13) % 40);
      expect([await worker.stop('SIGKILL'), worker.errors]).to.eql([null, '']);
    }

    const last = launch('ledger', settings);
    const isDone = async () => (await raw.getJobCountByTypes('waiting', 'active', 'delayed')) === 0;
    await until('the jobs are done', isDone).finally(() => last.stop());
    await ofLedger.flush();
    const sorted = (ids) => ids.map(Number).sort((a, b) => a - b);
    const bookings = await shop.execute(`select id from ${table}_bookings`);
    const events = await queues.raw({ queue: followUps }).getWaiting();
    return {
      committed: await shop.committed(),
      booked: sorted(bookings.map(({ id }) => id)),
      followedUp: sorted(events.map(({ data }) => data.args[0])),
    };
  }

  // Without this, a reader would have to wait for each writer.
  before(() => openDriver('sqlite', servers.sqlite.url).exec('pragma journal_mode = wal').close());

  for (const dialect of ['postgres', 'mysql', 'sqlite']) {
    describe(`on ${dialect}, into Redis,`, () => {
      const queues = useRedisQueue();
      const shop = useShop(queues, openKnex(dialect));
      const itOnPostgres = itInMatrixUnless(dialect === 'postgres');

      itOnPostgres('have exactly their committed orders heard', async () => {
        const found = await mismatches(shop, queues, dialect, { way: 'transaction' });
        expect(found).to.eql({ lost: [], phantom: [] });
      });

      itOnPostgres('book each order once with isRepeat, and follow it up once', async () => {
        const { committed, booked, followedUp } = await bookThroughKills(
          shop,
          queues,
          dialect,
          true,
        );
        expect(committed.length).to.be.above(100);
        expect({ booked, followedUp }).to.eql({ booked: committed, followedUp: committed });
      });

      if (dialect === 'postgres') {
        itInMatrix('book and follow up some twice without isRepeat', async () => {
          const { committed, booked, followedUp } = await bookThroughKills(
            shop,
            queues,
            dialect,
            false,
          );
          expect(Math.min(booked.length, followedUp.length)).to.be.above(committed.length);
        });

        itInMatrix('have the same through transactionVia', async () => {
          const found = await mismatches(shop, queues, dialect, { way: 'transactionVia' });
          expect(found).to.eql({ lost: [], phantom: [] });
        });

        itInMatrix('lose some with deferred and the queue alone', async () => {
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

    itInMatrix('have exactly their committed orders heard', async () => {
      const found = await mismatches(shop, queues, 'postgres', {
        way: 'transaction',
        isOnPostgres: true,
      });
      expect(found).to.eql({ lost: [], phantom: [] });
    });
  });
});
