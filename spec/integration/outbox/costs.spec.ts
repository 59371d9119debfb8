import { expect } from 'chai';
import sinon from 'sinon';
import { rejection, sleep, until } from '../../support/helpers';
import { gate, range, useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { startMySqlDialect } from '../support/servers';
import { useDatabases, useRedisQueue } from '../support/suites';

describe('The outbox', function () {
  // These specs move up to 100,000 jobs.
  this.timeout(5 * 60_000);
  const servers = useDatabases('postgres');

  describe('on PostgreSQL and Redis', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    const broadcastMany = (count, ...more) =>
      shop.outbox.transaction(() =>
        range(count).forEach((id) => shop.bus.broadcast('placed', id, ...more)),
      );

    it('seldom reads the rows that an old snapshot keeps', async () => {
      await shop.start({ relay: false });
      const [taken, done] = [gate(), gate()];
      const hold = (tx) => tx.query('select 1').then(() => (taken.open(), done.opened));
      const snapshot = shop.library.database.transaction(hold, {
        isolationLevel: 'repeatable read',
      });
      try {
        await taken.opened;
        await shop.execute(
          `insert into ${shop.table} (payload) select '' from generate_series(1, 200000)`,
        );
        await shop.execute(`delete from ${shop.table}`);
        await shop.start({ sweep: 10 });
        await broadcastMany(1);
        await shop.untilRelayed();

        const query = sinon.spy(shop.library.database, 'query');
        const starts = () =>
          query.args
            .filter(([, { sql }]) => sql.includes('id > ?'))
            .map(([, { values }]) => values[0]);
        await until('it has made many passes', () =>
          broadcastMany(1).then(() => starts().length > 100),
        );
        const fromTheStart = starts().filter((id) => id < 200_000);
        expect(fromTheStart.length).to.be.below(10);
      } finally {
        done.open();
        await snapshot;
      }
    });

    it('finds the rows of a table whose ids have begun again', async () => {
      await shop.start({ sweep: 2 ** 31 - 1 });
      for (const _row of range(3)) await broadcastMany(1);
      await shop.untilRelayed();
      await sleep(1200); // The first sweep is over.
      await shop.execute(`truncate ${shop.table} restart identity`);
      await broadcastMany(1);
      expect(await shop.finallyHeard()).to.eql([0, 0, 0, 0]);
    });

    it('has a few statements for batches of any size', async () => {
      await shop.start({ relay: false });
      const query = sinon.spy(shop.library.database, 'query');
      const empty = JSON.stringify({ version: 1, queue: queues.options().queue, jobs: [] });
      for (const size of range(100)) {
        await shop.execute(
          `insert into ${shop.table} (payload) select '${empty}' from generate_series(1, ${size})`,
        );
        expect(await shop.outbox.flush()).to.equal(size);
      }
      const texts = query.args.map(([, { sql }]) => sql).filter((sql) => !sql.startsWith('insert'));
      expect(new Set(texts).size).to.be.at.most(10);
    });

    it('reports no outage for a transaction of 100,000 jobs', async () => {
      await shop.start({ relay: false });
      const startedAt = Date.now();
      await broadcastMany(100_000);
      // Queueing all the jobs takes several times as long as writing them. So on any machine, this
      // timeout is too short for the whole row and long enough for a part of it.
      const timeout = Math.max(1500, Date.now() - startedAt);
      shop.newOutbox({ queueOptions: { timeout } });
      const hasEnded = async () =>
        shop.errors.length > 0 || (await shop.outbox.backlog()).rows === 0;
      await until('the row is relayed, or an error reported', hasEnded, 4 * 60_000);
      expect([await queues.raw().getWaitingCount(), shop.errors]).to.eql([100_000, []]);
    });

    for (const [how, send] of Object.entries({
      'a transaction each': async (text) => {
        for (const id of range(250)) await shop.bus.broadcastAsync('placed', id, text);
      },
      'one transaction': (text) => broadcastMany(250, text),
    })) {
      it(`gets 25 MB of jobs through a Redis of 20 MB, in ${how}`, async () => {
        queues.redis.command('flushall');
        queues.redis.command('config', 'set', 'maxmemory', '20mb');
        try {
          const heard = [];
          await shop.start();
          queues.work({ mailer: { placed: (id) => void heard.push(id) } }).on('error', () => {});
          await send('x'.repeat(100_000));
          await until('all have arrived', () => new Set(heard).size === 250, 30_000);
          expect(heard).to.have.length(250);
        } finally {
          queues.redis.command('config', 'set', 'maxmemory', 0);
        }
      });
    }
  });

  describe('on mysql, with a server that logs statements,', () => {
    let server;
    before(
      async () => (server = await startMySqlDialect(['--log-bin', '--binlog-format=STATEMENT'])),
    );
    const shop = useShop(useRedisQueue(), () => LIBRARIES.Knex.open('mysql', server.url));
    after(() => server?.stop());

    it('says at verify what the relay needs', async () => {
      await shop.start();
      expect((await rejection(shop.outbox.verify())).message).to.contain('binlog_format');
    });

    it('only warns of that in a process without a relay', async () => {
      const warn = sinon.stub(console, 'warn');
      await shop.start({ relay: false });
      await shop.outbox.verify();
      expect(warn.args.join()).to.contain('binlog_format');
    });
  });
});
