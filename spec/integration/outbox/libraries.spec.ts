import { expect } from 'chai';
import { deferred } from 'earshot';
import { boom, rejection } from '../../support/helpers';
import { range, useShop } from '../../support/shop';
import { library, LIBRARIES } from '../support/libraries';
import { isMainLibrary, itInMatrixUnless } from '../support/matrix';
import { IS_MYSQL_ITSELF } from '../support/servers';
import { useDatabases, useRedisQueue } from '../support/suites';

const ODD_TEXT = `'); drop table x; -- ? $1 :a \\ " \0 \ud800 é 😀 no such table: x`;

describe('The outbox', () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');

  for (const [name, { dialects, open, serializable }] of Object.entries(LIBRARIES)) {
    for (const dialect of dialects) {
      describe(`with ${name} on ${dialect}`, () => {
        const queues = useRedisQueue();
        const shop = useShop(queues, () => open(dialect, servers[dialect].url));
        const { place, start, expectCommittedAndHeard } = shop;
        const transaction = (...args) => shop.outbox.transaction(...args);
        const itPerDialect = itInMatrixUnless(isMainLibrary(name, dialect));

        it('finds the dialect', () => {
          expect(shop.library.database.dialect).to.equal(dialect);
        });

        it('passes verify, which leaves no row', async () => {
          await start({ relay: false });
          await shop.outbox.verify();
          expect(await shop.outbox.backlog()).to.eql({ rows: 0, oldest: undefined });
        });

        it("returns the work's value", async () => {
          await start();
          const value = [Promise.resolve(7)];
          expect(await transaction(() => value)).to.equal(value);
        });

        it('delivers exactly the committed ones of concurrent transactions', async () => {
          await start();
          const placeOrFail = async (tx, id) => {
            await place(tx, id);
            if (id % 2 === 1) throw boom;
          };
          await Promise.allSettled(range(8).map((id) => transaction((tx) => placeOrFail(tx, id))));
          await expectCommittedAndHeard([0, 2, 4, 6]);
        });

        it("rejects with the work's own error", async () => {
          await start();
          expect(await rejection(transaction(() => Promise.reject(boom)))).to.equal(boom);
        });

        if (dialect !== 'sqlite') {
          for (const tx of [undefined, null]) {
            it(`stores no row when open gives ${tx} for a tx`, async () => {
              await start({ relay: false });
              const work = () => void shop.bus.broadcast('placed', 1);
              await rejection(shop.outbox.transactionVia((run) => run(tx), work));
              expect((await shop.outbox.backlog()).rows).to.equal(0);
            });
          }
        }

        itPerDialect('drops the broadcasts of a savepoint that is undone', async function () {
          // Prisma prepares every statement, and MySQL can't prepare SAVEPOINT.
          if (IS_MYSQL_ITSELF && name.includes('Prisma')) this.skip();
          await start();
          await transaction(async (tx) => {
            await shop.library.run(tx, 'savepoint s');
            await rejection(deferred(() => place(tx, 1).then(() => Promise.reject(boom))));
            await shop.library.run(tx, 'rollback to savepoint s');
            await deferred(() => place(tx, 2));
          });
          await expectCommittedAndHeard([2]);
        });

        itPerDialect('stores a broadcast outside any transaction', async () => {
          await start();
          await shop.bus.broadcastAsync('placed', 1);
          await expectCommittedAndHeard([], [1]);
        });

        it('carries any text unchanged', async () => {
          await start();
          await transaction((tx) => place(tx, 1, ODD_TEXT, new Date(7)));
          await expectCommittedAndHeard([1], [[1, ODD_TEXT, new Date(7)]]);
        });

        itPerDialect('keeps in a row only the jobs that the queue refused', async () => {
          const orphan = { parent: { id: 'gone', queue: 'bull:other' } };
          const jobOptions = ({ args }) => (args[0] === 2 ? orphan : {});
          await start({ relay: false, queueOptions: { jobOptions } });
          await transaction((tx) => place(tx, 1).then(() => place(tx, 2)));
          const before = await shop.outbox.backlog();
          await shop.outbox.flush();
          const [{ payload }] = await shop.execute(`select payload from ${shop.table}`);
          expect(JSON.parse(payload).jobs.map(({ data }) => data.args)).to.eql([[2]]);
          expect(await shop.outbox.backlog()).to.eql(before);
        });

        it('tells how many rows wait, and since when', async () => {
          await start({ relay: false });
          await transaction((tx) => place(tx, 1).then(() => place(tx, 2)));
          await transaction((tx) => place(tx, 3));
          const { rows, oldest } = await shop.outbox.backlog();
          expect(rows).to.equal(2);
          expect(oldest.getTime()).to.be.closeTo(Date.now(), 60_000);
        });

        itPerDialect('migrates from many callers at once', async () => {
          const outbox = shop.newOutbox();
          await Promise.all(range(4).map(() => outbox.migrate()));
          expect(await outbox.backlog()).to.include({ rows: 0 });
        });

        it('rolls back, and says what to do, when its table is missing', async () => {
          await start({ relay: false });
          await shop.execute(`drop table ${shop.table}`);
          const error = await rejection(transaction((tx) => place(tx, 1)));
          expect(error.message).to.contain('await outbox.migrate()');
          expect(await shop.committed()).to.eql([]);
        });

        if (serializable && dialect === 'postgres') {
          it('passes further arguments to the library', async () => {
            await start();
            const record = `insert into ${shop.orders} select 1 where current_setting('transaction_isolation') = 'serializable'`;
            await transaction((tx) => shop.library.run(tx, record), serializable);
            expect(await shop.committed()).to.eql([1]);
          });
        }
      });
    }
  }

  describe('with pg', () => {
    const shop = useShop(useRedisQueue(), () =>
      LIBRARIES.pg.open('postgres', servers.postgres.url),
    );
    beforeEach(() => shop.start());

    it('rejects, and tells nobody, when the server turns the commit into a rollback', async () => {
      shop.bus.on('noted', () => shop.heard.push('noted'));
      const work = (tx) => tx.query('select 1 / 0').catch(() => shop.bus.broadcast('noted'));
      const error = await rejection(shop.outbox.transaction(work));
      expect(error.message).to.contain('PostgreSQL rolled the transaction back');
      expect(shop.heard).to.eql([]);
    });

    it('says the same when the work has jobs', async () => {
      const work = (tx) => tx.query('select 1 / 0').catch(() => shop.bus.broadcast('placed', 1));
      const error = await rejection(shop.outbox.transaction(work));
      expect(error.message).to.contain('PostgreSQL rolled the transaction back');
    });

    for (const event of ['placed', 'noted']) {
      it(`rejects after a rollback by hand, and tells nobody of "${event}"`, async () => {
        shop.bus.on(event, () => shop.heard.push(event));
        const work = (tx) => (shop.bus.broadcast(event, 1), tx.query('rollback'));
        const error = await rejection(shop.outbox.transaction(work));
        expect(error.message).to.contain('throw to roll back');
        await shop.expectCommittedAndHeard([]);
      });
    }

    it('rolls back when the work releases its client', async () => {
      const work = (tx) => shop.place(tx, 1).finally(() => tx.release());
      const error = await rejection(shop.outbox.transaction(work));
      expect(error.message).to.contain('must not release its client');
      await shop.expectCommittedAndHeard([]);
    });

    it('outlives a connection that is cut during the work', async () => {
      const cut = async (tx) => {
        const ended = new Promise((resolve) => tx.once('end', resolve));
        await shop.place(tx, 1);
        await shop.execute(`select pg_terminate_backend(${tx.processID})`);
        await ended;
      };
      await rejection(shop.outbox.transaction(cut));
      await shop.outbox.transaction((tx) => shop.place(tx, 2));
      await shop.expectCommittedAndHeard([2]);
    });

    for (const [options, message] of [
      [{ isolationLevel: 'serializable; drop table x' }, 'must be one of "read uncommitted"'],
      [{ isolation: 'serializable' }, 'Unknown option "isolation"'],
    ]) {
      it(`refuses the options ${JSON.stringify(options)}`, async () => {
        const error = await rejection(shop.outbox.transaction(() => {}, options));
        expect(error.message).to.contain(message);
      });
    }
  });

  describe('with Knex', () => {
    const shop = useShop(useRedisQueue(), () =>
      LIBRARIES.Knex.open('postgres', servers.postgres.url),
    );

    it('rejects, and tells nobody, after a rollback by hand', async () => {
      await shop.start();
      shop.bus.on('placed', (id) => shop.heard.push(id));
      await rejection(shop.outbox.transaction((tx) => shop.place(tx, 1).then(() => tx.rollback())));
      await shop.expectCommittedAndHeard([]);
    });
  });

  describe('with MikroORM', () => {
    class Note {}
    const afterCreate = [({ entity }) => shop.bus.broadcast('placed', entity.id)];
    const shop = useShop(useRedisQueue(), () => {
      const properties = { id: { type: 'number', primary: true } };
      const { EntitySchema } = library('@mikro-orm/core');
      const schema = new EntitySchema({ class: Note, properties, hooks: { afterCreate } });
      return LIBRARIES["the docs' MikroORM"].open('postgres', servers.postgres.url, {
        entities: [schema],
      });
    });

    it("stores what entities' hooks broadcast in the transaction's one row", async () => {
      await shop.execute('create table note (id integer primary key)');
      await shop.start({ relay: false });
      await shop.outbox.transaction((em) => [1, 2].map((id) => em.create(Note, { id })));
      expect(await shop.outbox.backlog()).to.include({ rows: 1 });
      shop.newOutbox();
      await shop.expectCommittedAndHeard([], [1, 2]);
    });
  });

  describe('on SQLite', () => {
    const shop = useShop(useRedisQueue(), () =>
      LIBRARIES.Kysely.open('sqlite', servers.sqlite.url),
    );

    for (const method of ['transaction', 'backlog', 'verify', 'migrate', 'flush']) {
      it(`refuses ${method} within a transaction, for which it would wait`, async () => {
        await shop.start();
        const error = await rejection(shop.outbox.transaction(() => shop.outbox[method](() => {})));
        expect(error.message).to.contain(`outbox.${method} can't be called within`);
      });
    }

    it('stores what a listener broadcasts after the commit', async () => {
      await shop.start();
      shop.bus.on('noted', () => shop.bus.broadcastAsync('placed', 1));
      await shop.outbox.transaction(() => shop.bus.broadcast('noted'));
      await shop.expectCommittedAndHeard([], [1]);
    });
  });
});
