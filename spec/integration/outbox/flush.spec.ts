import { join } from 'node:path';
import { createPostgresBackend } from 'bullmq';
import { expect } from 'chai';
import { rejection, ROOT, sleep } from '../../support/helpers';
import { gate, range, useShop } from '../../support/shop';
import { LIBRARIES, openDriver } from '../support/libraries';
import { start } from '../support/processes';
import { useDatabases, useRedisQueue } from '../support/suites';

describe("The outbox's flush", () => {
  const servers = useDatabases('postgres');

  describe('on PostgreSQL', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    const place = (id) => shop.outbox.transaction((tx) => shop.place(tx, id));
    beforeEach(() => shop.start({ relay: false, queueOptions: { timeout: 500 } }));

    /** What a short-lived process prints. */
    async function runOnce(options) {
      const settings = {
        ...queues.options(),
        url: servers.postgres.url,
        table: shop.table,
        ...options,
      };
      const script = join(__dirname, '../fixtures/outbox/short-lived.cjs');
      const child = start(process.execPath, [script, JSON.stringify(settings)], { cwd: ROOT });
      expect([await child.exited, child.errors]).to.eql([0, '']);
      return child.output.trim();
    }

    for (const relay of [true, false]) {
      it(`leaves nothing behind in a process that exits at once, with relay: ${relay}`, async () => {
        await runOnce({ relay, ids: range(20) });
        expect(await shop.outbox.backlog()).to.include({ rows: 0 });
        await shop.expectCommittedAndHeard([], range(20));
      });
    }

    it('moves the rows of others in a process that only flushes', async () => {
      await Promise.all(range(600).map(place));
      expect(await runOnce({ relay: false, ids: [] })).to.equal('600');
      await shop.expectCommittedAndHeard(range(600));
    });

    it('waits for rows that another relay has locked, and moves them if that fails', async () => {
      await place(1);
      const locked = gate();
      const lock = (tx) =>
        tx
          .query(`select from ${shop.table} for update`)
          .then(locked.open)
          .then(() => sleep(200));
      const other = shop.library.database.transaction(lock);
      await locked.opened;
      expect(await shop.outbox.flush()).to.equal(1);
      await other;
    });

    it('rejects while the queue is down, and keeps the rows', async () => {
      await place(1);
      await queues.redis.kill();
      const error = await rejection(shop.outbox.flush()).finally(queues.redis.start);
      expect(error.message).to.contain('within 500 ms');
      expect(await shop.outbox.backlog()).to.include({ rows: 1 });
    });

    it('rejects while the queue is full', async () => {
      await place(1);
      await shop.outbox.flush();
      await place(2);
      const limit = (bytes) => queues.redis.command('config', 'set', 'maxmemory', bytes);
      limit(1);
      const error = await rejection(shop.outbox.flush()).finally(() => limit(0));
      expect(error.message).to.contain('OOM');
    });

    it("rejects when the queue's own PostgreSQL fails", async () => {
      const connection = { connectionString: servers.postgres.url, migrate: true };
      await shop.start({
        relay: false,
        queueOptions: { connection, backend: createPostgresBackend },
      });
      await place(1);
      await shop.outbox.flush();
      await place(2);
      const pool = openDriver('postgres', servers.postgres.url);
      await pool.query('drop schema bullmq cascade').finally(() => pool.end());
      expect((await rejection(shop.outbox.flush())).message).to.contain('does not exist');
    });
  });
});
