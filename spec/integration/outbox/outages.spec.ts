import { join } from 'node:path';
import { expect } from 'chai';
import sinon from 'sinon';
import { rejection, ROOT, sleep, until } from '../../support/helpers';
import { range, useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { start } from '../support/processes';
import { startRelay } from '../support/relay';
import { useOwnServers, useRedisQueue } from '../support/suites';

describe('The outbox', () => {
  const servers = useOwnServers('postgres');

  describe('in an outage', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    const queueOptions = { timeout: 300 };
    const place = (id) => shop.outbox.transaction((tx) => shop.place(tx, id));
    const reported = (pattern) =>
      until(`${pattern} is reported`, () =>
        shop.errors.some(({ message }) => pattern.test(message)),
      );

    async function during(begin, end, work) {
      await begin();
      await work().finally(end);
    }
    const withoutRedis = (work) => during(queues.redis.kill, queues.redis.start, work);
    const withoutPostgres = (work) => during(servers.postgres.crash, servers.postgres.start, work);

    it('of Redis commits, reports it, and delivers all afterwards', async () => {
      await shop.start({ queueOptions });
      await withoutRedis(async () => {
        for (const id of range(200)) await place(id);
        expect(await shop.outbox.backlog()).to.include({ rows: 200 });
        await reported(/no connection within 300 ms/);
      });
      expect(await shop.finallyHeard()).to.eql(range(200));
    });

    it('of Redis leaves the database to the transactions', async () => {
      await withoutRedis(async () => {
        await shop.start({ queueOptions: { timeout: 60_000 } });
        const transaction = sinon.spy(shop.library.database, 'transaction');
        for (const id of range(50)) await place(id);
        expect(transaction.callCount).to.equal(50);
      });
    });

    it("of Redis's memory keeps the rows until there is room", async () => {
      await shop.start();
      const limit = (bytes) => () => queues.redis.command('config', 'set', 'maxmemory', bytes);
      await during(limit(1), limit(0), async () => {
        await Promise.all(range(20).map(place));
        await reported(/OOM/);
      });
      expect(await shop.finallyHeard()).to.eql(range(20));
    });

    it('of the database reports it, and recovers', async () => {
      await shop.start({ relay: false });
      await place(1);
      await withoutPostgres(async () => {
        shop.newOutbox();
        await reported(/Couldn't relay.*ECONNREFUSED/);
        await rejection(place(2));
      });
      await place(3);
      expect(await shop.finallyHeard()).to.eql([1, 3]);
    });

    /** Starts a relay whose connection to the database then goes silent. */
    async function silencedOutbox() {
      const link = await startRelay(servers.postgres.port);
      const url = servers.postgres.url.replace(servers.postgres.port, link.port);
      const { database, close } = LIBRARIES.pg.open('postgres', url);
      queues.closing({ close: () => (link.close(), close()) });
      await shop.start({ relay: false });
      const outbox = shop.newOutbox({ database, queueOptions });
      await outbox.backlog();
      link.silence();
      return outbox;
    }

    it('that silences its link to the database reports it, and takes another', async () => {
      await silencedOutbox();
      await place(1);
      expect(await shop.finallyHeard()).to.eql([1]);
      await reported(/the database gave no answer/);
    });

    describe('can be closed', () => {
      const closes = async (outbox) => {
        const tooLong = sleep(20_000, 'hangs', { ref: false });
        expect(await Promise.race([outbox.close(), tooLong])).to.equal(undefined);
      };

      it('without Redis', async () => {
        await shop.start({ queueOptions });
        await withoutRedis(() => place(1).then(() => closes(shop.outbox)));
      });

      it('without the database', async () => {
        await shop.start({ queueOptions });
        await withoutPostgres(() => reported(/Couldn't relay/).then(() => closes(shop.outbox)));
      });

      it('on a silent link', async () => {
        const outbox = await silencedOutbox();
        await sleep(300);
        await closes(outbox);
      });
    });

    // Writing and moving so many rows takes up to a minute.
    it('drains a backlog of 100,000 rows, of 150 MB, in a heap of 64 MB', async () => {
      await shop.start({ relay: false });
      await shop.bus.broadcastAsync('placed', 'x'.repeat(1100));
      const withNewIds = `regexp_replace(payload, '[0-9a-f-]{36}', 'copy-' || n, 'g')`;
      await shop.execute(
        `insert into ${shop.table} (payload) select ${withNewIds} from ${shop.table}, generate_series(2, 100000) n`,
      );
      const settings = { ...queues.options(), url: servers.postgres.url, table: shop.table };
      const script = join(__dirname, '../fixtures/outbox/drain.cjs');
      const args = ['--max-old-space-size=64', script, JSON.stringify(settings)];
      const relay = start(process.execPath, args, { cwd: ROOT });
      expect([await relay.exited, relay.errors]).to.eql([0, '']);
      expect(await queues.raw().getWaitingCount()).to.equal(100_000);
    }).timeout(5 * 60_000);
  });
});
