import { expect } from 'chai';
import { Bus } from 'earshot';
import { Outbox } from 'earshot/outbox';
import { never, recordingLogger, rejection, sleep, until } from '../../support/helpers';
import { execute, gate, range, useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { startRelay, startSlowRelay } from '../support/relay';
import { startOwnPostgres } from '../support/servers';
import { useDatabases, useRedisQueue } from '../support/suites';

describe('The outbox in production', () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');

  describe('has a relay that', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    const redis = (...words) => queues.redis.command(...words);
    const rowCount = async () => (await shop.outbox.backlog()).rows;
    const store = (ids, text = '') =>
      Promise.all(
        ids.map((id) => shop.outbox.transaction(() => void shop.bus.broadcast('placed', id, text))),
      );

    it('drains a backlog over a link that is too slow for a whole batch', async () => {
      await shop.start({ relay: false });
      await store(range(700), 'x'.repeat(4000));
      const link = queues.closing(await startSlowRelay(queues.redis.connection.port, 500_000));
      const connection = { host: '127.0.0.1', port: link.port };
      shop.newOutbox({ queueOptions: { connection, timeout: 2500 } });
      await shop.untilRelayed();
      expect(await queues.raw().getWaitingCount()).to.equal(700);
    }).timeout(90_000);

    describe('with a full Redis', () => {
      const refusedCount = () =>
        Number(/errorstat_OOM:count=(\d+)/.exec(redis('info', 'errorstats'))?.[1] ?? 0);
      async function fill(queueOptions = {}) {
        await shop.start({ relay: false });
        await store(range(1500), 'x'.repeat(4000));
        const used = Number(/used_memory:(\d+)/.exec(redis('info', 'memory'))[1]);
        redis('config', 'set', 'maxmemory', used + 5_000_000);
        queues.closing({ close: () => redis('config', 'set', 'maxmemory', 0) });
        shop.newOutbox({ queueOptions });
        await until('Redis is full', () => shop.errors.length > 0);
      }

      it("backs off, and offers one job at a time, if it can't see the limit", async () => {
        redis('acl', 'setuser', 'blind', 'on', 'nopass', '~*', '+@all', '-info');
        const login = { username: 'blind', password: 'any', enableReadyCheck: false };
        await fill({
          connection: { ...queues.redis.connection, ...login },
          skipVersionCheck: true,
        });
        // At its limit Redis still takes some sends, and each of those doubles the size of the next.
        redis('config', 'set', 'maxmemory', 1_000_000);
        const errorCount = shop.errors.length;
        await until('it has tried again', () => shop.errors.length > errorCount);
        const before = refusedCount();
        await sleep(2500);
        expect(refusedCount() - before).to.be.at.most(5);
        expect(shop.errors[0].message).to.match(/Couldn't relay .* OOM command not allowed/);
      });

      it('leaves room for a new worker, and then catches up', async () => {
        await fill();
        await until('it has tried again', () => shop.errors.length > 2);
        const heard = new Set();
        const logger = recordingLogger();
        queues.work({ mailer: { placed: (id) => void heard.add(id) } }, { concurrency: 5, logger });
        await until('all are heard', () => heard.size === 1500);
        await shop.untilRelayed();
        expect(logger.lines).to.eql([]);
      });
    });

    describe('with one of two queues refusing jobs', () => {
      let billed, mail, outbox;
      const billing = { placed: (id) => void billed.push(id) };
      const place = (id) => outbox.transaction(() => void shop.bus.broadcast('placed', id));
      async function start(options) {
        [billed, mail] = [[], queues.otherQueue('mail')];
        const queue = queues.broadcaster(
          { mailer: shop.mailer, billing },
          { queueFor: { mailer: mail } },
        );
        await shop.start({ queue, ...options });
        ({ outbox } = shop);
        shop.bus.subscribe(billing, { async: outbox });
        redis('rpush', `bull:${mail}:id`, 'no counter');
        queues.work({ billing }, { concurrency: 20 });
      }

      it("sends the other's jobs, and the refused ones once it can", async () => {
        await start({ sweep: 2 ** 31 - 1 });
        await Promise.all(range(1200).map(place));
        await until('all is billed', () => billed.length >= 1200);
        expect([await rowCount(), shop.errors[0].message.includes(mail)]).to.eql([1200, true]);

        redis('del', `bull:${mail}:id`);
        await shop.untilRelayed();
        const waiting = await queues.raw({ queue: mail }).getWaitingCount();
        expect([waiting, billed.length]).to.eql([1200, 1200]);
      }).timeout(90_000);

      it("rejects a flush, but only when it has sent all the other's jobs", async () => {
        await start({ relay: false });
        await Promise.all(range(600).map(place));
        expect((await rejection(outbox.flush())).message).to.contain('WRONGTYPE');
        await until('all is billed', () => billed.length === 600);
      });
    });
  });

  const PRESETS = ['pg', 'Knex', 'Kysely', 'Drizzle', 'TypeORM', 'Sequelize'];
  for (const dialect of ['postgres', 'mysql', 'sqlite']) {
    for (const [name, { open, dialects }] of Object.entries(LIBRARIES)) {
      if (!dialects.includes(dialect)) continue;
      const rollsBack =
        PRESETS.includes(name) && !(dialect === 'sqlite' && ['Drizzle', 'TypeORM'].includes(name));
      if (!rollsBack && !/mysql2|Drizzle|TypeORM/.test(name)) continue;

      describe(`with ${name} on ${dialect}, in a job that times out,`, () => {
        const queues = useRedisQueue();
        const shop = useShop(queues, () => open(dialect, servers[dialect].url, { size: 1 }));
        const insert = async (tx, id) =>
          shop.library.run(tx, `insert into ${shop.orders} values (${id})`);
        async function runJob(paid, attempts) {
          await shop.start({ relay: false, queueOptions: { timeout: 750 } });
          const listeners = { ledger: { paid } };
          const jobOptions = { timeout: 500, attempts, backoff: 1 };
          await queues.busFor(listeners, { jobOptions }).broadcastAsync('paid');
          queues.work(listeners, { logger: recordingLogger() });
          await queues.failedJobs(1);
        }

        /** Its transaction writes once before the timeout, and once after `resume`. */
        async function runSlowJob() {
          const [begun, resumed, written, ended] = [gate(), gate(), gate(), gate()];
          async function work(tx) {
            await insert(tx, 1).finally(begun.open);
            await resumed.opened;
            await insert(tx, 2).finally(written.open);
          }
          await runJob(() => shop.outbox.transaction(work).finally(ended.open), 1);
          await begun.opened;
          return () => (resumed.open(), Promise.all([written.opened, ended.opened]));
        }

        if (rollsBack) {
          it('rolls back a transaction that hangs, and frees its connection', async () => {
            await runJob(() => shop.outbox.transaction((tx) => insert(tx, 1).then(never)), 3);
            await shop.outbox.transaction((tx) => insert(tx, 1));
            expect(await shop.committed()).to.eql([1]);
          });

          it('commits no later write of that work', async () => {
            const resume = await runSlowJob();
            await shop.outbox.transaction(() => {});
            await resume();
            expect(await shop.committed()).to.eql([]);
          });
        } else {
          it('keeps the transaction whole, and fails those behind it at their limit', async () => {
            const resume = await runSlowJob();
            const { message } = await rejection(shop.outbox.transaction(() => {})).finally(resume);
            expect(message).to.contain('Timed out waiting for a connection');
            expect(await shop.committed()).to.eql([1, 2]);
          });
        }
      });
    }
  }

  describe("on mysql, while a listener holds its inbox's row,", () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.Knex.open('mysql', servers.mysql.url));
    let inbox;
    beforeEach(async () => {
      const [asked, done] = [gate(), gate()];
      inbox = `${shop.table}_inbox`;
      await shop.start({ inbox: { table: inbox }, queueOptions: { timeout: 700 } });
      const { outbox } = shop;
      const ledger = {
        paid: () =>
          outbox.transaction(() =>
            outbox
              .isRepeat()
              .then(asked.open)
              .then(() => done.opened),
          ),
      };
      await queues.busFor({ ledger }).broadcastAsync('paid');
      queues.work({ ledger });
      queues.closing({ close: done.open });
      await asked.opened;
    });

    it('verifies', async () => {
      expect(await shop.outbox.verify()).to.equal(undefined);
    });

    it('prunes', async () => {
      await shop.execute(`insert into ${inbox} values ('old', 'token', '2001-01-01')`);
      await shop.outbox.flush();
      expect([await shop.execute(`select id from ${inbox}`), shop.errors]).to.eql([[], []]);
    });
  });

  describe("names the inbox's table when that is locked", () => {
    const shop = useShop(useRedisQueue(), () =>
      LIBRARIES.pg.open('postgres', servers.postgres.url),
    );

    it('at verify', async () => {
      await shop.start({ inbox: { table: 'locked_inbox' }, queueOptions: { timeout: 700 } });
      const [locked, done] = [gate(), gate()];
      const locking = shop.library.database.transaction((tx) =>
        tx
          .query('lock table locked_inbox')
          .then(locked.open)
          .then(() => done.opened),
      );
      await locked.opened;
      const { message } = await rejection(shop.outbox.verify()).finally(done.open);
      await locking;
      expect(message).to.contain('a statement for "locked_inbox"');
    });
  });

  describe('goes on when the PostgreSQL behind its pool is replaced,', () => {
    const queues = useRedisQueue();
    const postgres = {};
    before(async () => {
      [postgres.blue, postgres.green] = await Promise.all([startOwnPostgres(), startOwnPostgres()]);
    });
    after(() => Promise.all(Object.values(postgres).map((server) => server.stop())));

    for (const name of ['pg', 'Knex', 'Drizzle']) {
      it(`with ${name}, and fails no transaction`, async () => {
        const table = `outbox_${name}`;
        for (const { url } of Object.values(postgres)) {
          const direct = LIBRARIES.pg.open('postgres', url);
          await execute(direct.database, Outbox.schema('postgres', table)).finally(direct.close);
        }
        const link = queues.closing(await startRelay(postgres.blue.port));
        const url = `postgres://earshot@127.0.0.1:${link.port}/postgres`;
        const { database } = queues.closing(
          await LIBRARIES[name].open('postgres', url, { size: 5 }),
        );
        const mailer = { placed() {} };
        const queue = queues.broadcaster({ mailer });
        const outbox = queues.closing(
          new Outbox({ database, queue, table, sweep: 2 ** 31 - 1, onError() {} }),
        );
        const bus = new Bus().subscribe(mailer, { async: outbox });
        const place = (id) => outbox.transaction(() => void bus.broadcast('placed', id));
        await outbox.verify();
        await place(0);
        await outbox.flush();

        // Drizzle never releases a connection whose BEGIN has failed. So the relay's first sweep must
        // be over, and the pool must have noticed the drop.
        await sleep(1500);
        link.moveTo(postgres.green.port);
        link.drop();
        await sleep(500);
        await until('the pool has recovered', () => outbox.backlog().catch(() => false));
        const results = await Promise.allSettled(range(40).map(place));
        expect(results.filter(({ reason }) => reason)).to.eql([]);
        await until('all are queued', async () => (await queue.counts())[0].waiting === 41);
      });
    }
  });
});
