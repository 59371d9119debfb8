import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { currentJob } from 'earshot/bullmq';
import { sleep, until } from '../../support/helpers';
import { range, useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { useDatabases, useRedisQueue } from '../support/suites';

describe("The outbox's relay", () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');

  for (const dialect of ['postgres', 'mysql', 'sqlite']) {
    describe(`on ${dialect}`, () => {
      const queues = useRedisQueue();
      const shop = useShop(queues, () => LIBRARIES.Knex.open(dialect, servers[dialect].url));

      it('loses and repeats nothing as one of three', async () => {
        await shop.start({ sweep: 1 });
        for (const _other of [1, 2]) shop.newOutbox({ sweep: 1 });
        // With all 600 waiting for the pool at once, a relay behind them could time out.
        async function placeThirty(group) {
          for (const index of range(30)) {
            await shop.outbox.transaction((tx) => shop.place(tx, group * 30 + index));
          }
        }
        await Promise.all(range(20).map(placeThirty));
        await shop.expectCommittedAndHeard(range(600));
      });

      it('relays a row of format version 1, in a table of that release', async () => {
        const stored = JSON.parse(
          readFileSync(join(__dirname, '../fixtures/outbox/row-version-1.json'), 'utf8'),
        );
        await shop.execute(stored.schema[dialect]);
        await shop.library.database.transaction((tx) =>
          tx('earshot_outbox').insert({ payload: stored.payload }),
        );
        shop.table = undefined;
        const heard = [];
        const mailer = { placed: (...args) => heard.push([currentJob().id, ...args]) };
        await shop.start({ queueOptions: { queue: 'orders' } });
        queues.work({ mailer }, { queue: 'orders' });
        await until('both jobs have run', () => heard.length === 2);
        const ids = JSON.parse(stored.payload).jobs.map(({ data }) => data.id);
        expect(heard).to.eql([
          [ids[0], 1, { item: 'thé 😀' }],
          [ids[1], 2, new Date(0), new Map([['a', 1n]])],
        ]);
      });

      it('works in a table that is given with its schema', async () => {
        const mysql = servers.mysql.url.split('/').at(-1);
        const schema = { postgres: 'public', mysql, sqlite: 'main' }[dialect];
        await shop.start({ table: `${schema}.${shop.table}` });
        await shop.outbox.transaction((tx) => shop.place(tx, 1));
        await shop.expectCommittedAndHeard([1]);
      });

      if (dialect !== 'sqlite') {
        it("doesn't wait for a row that is not yet committed", async () => {
          await shop.start({ relay: false });
          const place = (id) => shop.outbox.transaction((tx) => shop.place(tx, id));
          await Promise.all(range(20).map(place));
          await shop.library.database.transaction(async (tx) => {
            await tx(shop.table).insert({ payload: 'uncommitted' });
            await place(20);
            shop.newOutbox();
            await shop.untilRelayed();
            await tx(shop.table).where({ payload: 'uncommitted' }).delete();
          });
          await shop.expectCommittedAndHeard(range(21));
        });
      }

      it('holds up no transaction while it waits for a silent queue', async () => {
        await shop.start({ queueOptions: { timeout: 60_000 } });
        await shop.outbox.transaction((tx) => shop.place(tx, 0));
        await shop.untilRelayed();
        queues.redis.signal('SIGSTOP');
        try {
          for (const id of [1, 2, 3]) {
            await shop.outbox.transaction((tx) => shop.place(tx, id));
            await sleep(100);
          }
          expect(await shop.outbox.backlog()).to.include({ rows: 3 });
        } finally {
          queues.redis.signal('SIGCONT');
        }
        await shop.expectCommittedAndHeard([0, 1, 2, 3]);
      });
    });
  }

  describe('in detail', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));

    it('moves a row of thousands of jobs', async () => {
      await shop.start();
      await shop.outbox.transaction(() =>
        range(2500).forEach((id) => shop.bus.broadcast('placed', id)),
      );
      await shop.expectCommittedAndHeard([], range(2500));
    });
  });
});
