import { expect } from 'chai';
import { Bus, deferred } from 'earshot';
import { fromDrizzle, fromKnex, fromTypeOrm } from 'earshot/outbox';
import sinon from 'sinon';
import { boom, fail, rejection, sleep, thrown, until } from '../../support/helpers';
import { gate, range, useShop } from '../../support/shop';
import { fromDocs, knexOptions, library, LIBRARIES } from '../support/libraries';
import { useDatabases, useRedisQueue } from '../support/suites';

describe("The outbox's connections", () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');
  const useLibrary = (name, dialect, options) => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () =>
      LIBRARIES[name].open(dialect, servers[dialect].url, options),
    );
    return { queues, shop, place: (id) => shop.outbox.transaction((tx) => shop.place(tx, id)) };
  };

  for (const [name, dialect, size] of [
    ['pg', 'postgres', 10],
    ['Knex', 'sqlite', 1],
  ]) {
    describe(`in ${size} plain transactions on ${dialect}`, () => {
      const { shop, place } = useLibrary(name, dialect, { size });

      it('give an EnqueueError for a connection that they hold, and no job later', async () => {
        await shop.start({ relay: false, queueOptions: { timeout: 300 } });
        const [begun, failed] = [[], []];
        const work = async (id) => {
          begun.push(id);
          await until('all have begun', () => begun.length === size);
          failed.push(await rejection(shop.bus.broadcastAsync('placed', id)));
          await until('all have failed', () => failed.length === size);
        };
        await Promise.all(
          range(size).map((id) => shop.library.database.transaction(() => work(id))),
        );
        for (const { message } of failed) expect(message).to.match(/300 ms.*its caller holds/);
        await place(100);
        await shop.outbox.flush();
        await shop.expectCommittedAndHeard([100]);
      });
    });
  }

  describe('in a pool of one', () => {
    const { shop, place } = useLibrary('pg', 'postgres', { size: 1 });
    const queueOptions = { timeout: 300 };

    it('store a burst of lone broadcasts that takes longer than the timeout', async () => {
      const { database } = shop.library;
      const query = (tx, statement) => sleep(10).then(() => database.query(tx, statement));
      await shop.start({ database: { ...database, query }, relay: false, queueOptions });
      await Promise.all(range(60).map((id) => shop.bus.broadcastAsync('placed', id)));
      expect(await shop.outbox.backlog()).to.include({ rows: 60 });
    });

    it("are waited for as long as another transaction's work takes", async () => {
      await shop.start({ relay: false, queueOptions });
      await Promise.all([shop.outbox.transaction(() => sleep(4000)), place(1)]);
      expect(await shop.committed()).to.eql([1]);
    });

    it('are not given up on by a process that was blocked', async () => {
      await shop.start({ relay: false, queueOptions });
      const storing = shop.bus.broadcastAsync('placed', 1);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
      await storing;
      expect(await shop.outbox.backlog()).to.include({ rows: 1 });
    });

    it('fail a COMMIT that gets no answer, and say that it may yet succeed', async () => {
      await shop.start({ queueOptions });
      const { opened, open } = gate();
      const slow = (run) => shop.library.database.transaction((tx) => run(tx).then(() => opened));
      const error = await rejection(shop.outbox.transactionVia(slow, (tx) => shop.place(tx, 1)));
      open();
      expect(error.message).to.contain('may or may not commit');
      expect([await shop.committed(), await shop.finallyHeard()]).to.eql([[1], [1]]);
    });
  });

  for (const name of ['Kysely', 'Drizzle']) {
    describe(`with ${name}, where the server ends idle transactions,`, () => {
      const queues = useRedisQueue();
      const setting = encodeURIComponent('-c idle_in_transaction_session_timeout=400');
      const shop = useShop(queues, () =>
        LIBRARIES[name].open('postgres', `${servers.postgres.url}?options=${setting}`),
      );

      it('outlive a queue that stalls', async () => {
        await shop.start({ queueOptions: { timeout: 800 } });
        await shop.bus.broadcastAsync('placed', 1);
        await shop.untilRelayed();
        queues.redis.signal('SIGSTOP');
        await shop.bus.broadcastAsync('placed', 2);
        await until('it is reported', () => shop.errors[0]).finally(() =>
          queues.redis.signal('SIGCONT'),
        );
        expect(await shop.finallyHeard()).to.eql([1, 2]);
      });
    });
  }

  describe('that transactions share', () => {
    const CLIENTS = {
      async postgres() {
        const client = new (library('pg').Client)(servers.postgres.url);
        await client.connect();
        return { client, entry: 'node-postgres' };
      },
      async mysql() {
        const client = await library('mysql2/promise').createConnection(servers.mysql.url);
        return { client, entry: 'mysql2' };
      },
    };
    for (const [dialect, connect] of Object.entries(CLIENTS)) {
      describe(`on ${dialect}`, () => {
        const { shop, queues } = useLibrary('Knex', dialect);
        let db, database;
        beforeEach(async () => {
          sinon.stub(console, 'warn');
          await shop.start({ relay: false });
          const { client, entry } = await connect();
          queues.closing({ close: () => client.end() });
          db = library(`drizzle-orm/${entry}`).drizzle(client);
          database = fromDrizzle(db, library('drizzle-orm').sql);
        });

        /** Runs six transactions at once, and fails each with an odd id. */
        async function placeSome(outbox) {
          const bus = new Bus().subscribe(shop.mailer, { async: outbox });
          const place = async (tx, id) => {
            await tx.execute(`insert into ${shop.orders} values (${id})`);
            bus.broadcast('placed', id);
            await sleep(20);
            if (id % 2 === 1) throw boom;
          };
          await Promise.allSettled(range(6).map((id) => outbox.transaction((tx) => place(tx, id))));
        }

        it('are taken in turns through a preset', async () => {
          await placeSome(shop.newOutbox({ database: { ...database } }));
          await shop.expectCommittedAndHeard([0, 2, 4]);
        });

        it('are taken in turns through any adapter, after verify', async () => {
          const { transaction, query } = database;
          const outbox = shop.newOutbox({ database: { dialect, transaction, query } });
          await outbox.verify();
          await placeSome(outbox);
          await shop.expectCommittedAndHeard([0, 2, 4]);
        });

        it('serve flush', async () => {
          await shop.bus.broadcastAsync('placed', 1);
          expect(await shop.newOutbox({ database, relay: false }).flush()).to.equal(1);
        });

        it('may be given as the tx, after a BEGIN by hand', async () => {
          async function transaction(work) {
            await db.execute('begin');
            const ending = await work(db).then(
              () => 'commit',
              () => 'rollback',
            );
            await db.execute(ending);
          }
          await placeSome(shop.newOutbox({ database: { ...database, transaction } }));
          await shop.expectCommittedAndHeard([0, 2, 4]);
        });
      });
    }

    describe("within a test's own transaction of Knex", () => {
      const { shop, queues } = useLibrary('Knex', 'postgres');

      it('may be given as the tx', async () => {
        await shop.start({ relay: false });
        const knex = library('knex')(knexOptions('postgres', servers.postgres.url));
        const outer = await knex.transaction();
        queues.closing({ close: () => outer.rollback().then(() => knex.destroy()) });
        const database = { ...fromKnex(outer), transaction: (work) => work(outer) };
        const outbox = shop.newOutbox({ database, relay: false });
        const bus = new Bus().subscribe(shop.mailer, { async: outbox });
        await outbox.transaction(() => void bus.broadcast('placed', 1));
        expect(await outbox.backlog()).to.include({ rows: 1 });
      });
    });
  });

  describe('on SQLite', () => {
    describe('through TypeORM', () => {
      const { shop, place } = useLibrary('TypeORM', 'sqlite');
      const another = () => shop.newOutbox({ database: fromTypeOrm(shop.library.source) });

      it('are taken in turns by two outboxes', async () => {
        await shop.start();
        const failing = rejection(another().transaction(() => sleep(100).then(fail)));
        await sleep(20);
        await Promise.all([failing, place(1)]);
        await shop.expectCommittedAndHeard([1]);
      });

      it("are refused to one outbox within another's transaction", async () => {
        await shop.start();
        const error = await rejection(another().transaction(() => place(1)));
        expect(error.message).to.contain("can't be called within");
      });

      it('are taken once by an adapter that goes through transactionVia', async () => {
        const { source } = shop.library;
        await shop.start();
        fromDocs('transactThrough')(shop.outbox, source);
        try {
          await shop.outbox.verify();
          await Promise.all([place(1), source.transaction((tx) => shop.place(tx, 2))]);
          await shop.expectCommittedAndHeard([1, 2]);
        } finally {
          delete source.transaction;
        }
      });
    });

    describe('through Kysely', () => {
      const { shop } = useLibrary('Kysely', 'sqlite');
      beforeEach(() => shop.start());
      const within = (open) =>
        shop.outbox.transaction((tx) =>
          shop.outbox.transactionVia(open(tx), (inner) => shop.place(inner, 1)),
        );

      it('are joined by transactionVia', async () => {
        await within((tx) => (run) => run(tx));
        await shop.expectCommittedAndHeard([1]);
      });

      it('are refused to a separate transactionVia', async () => {
        const error = await rejection(within(() => shop.library.database.transaction));
        expect(error.message).to.contain("outbox.transactionVia can't be called within");
        await shop.expectCommittedAndHeard([]);
      });
    });

    describe('through Drizzle', () => {
      const { shop } = useLibrary('Drizzle', 'sqlite');

      for (const [kind, wrap] of Object.entries({
        plain: (open) => open,
        async: (open) => async (run) => open(run),
      })) {
        it(`store nothing after its own transaction, which can't await, in a ${kind} open`, async () => {
          await shop.start();
          const open = wrap((run) => shop.library.db.transaction(run));
          await rejection(
            shop.outbox.transactionVia(open, () => void shop.bus.broadcast('placed', 1)),
          );
          await shop.expectCommittedAndHeard([]);
        });
      }

      it('have savepoints that wait for async work', async () => {
        await shop.start();
        await shop.outbox.transaction(async (tx) => {
          const undone = () => tx.transaction((inner) => shop.place(inner, 1).then(fail));
          expect(await rejection(deferred(undone))).to.equal(boom);
          await deferred(() => tx.transaction((inner) => shop.place(inner, 2)));
        });
        await shop.expectCommittedAndHeard([2]);
      });

      it('have savepoints that stay synchronous for other work', async () => {
        await shop.start();
        shop.bus = new Bus();
        const value = await shop.outbox.transaction((tx) => {
          thrown(() => tx.transaction(() => fail(shop.place(tx, 1))));
          return [tx.transaction(() => 7)];
        });
        expect([value, await shop.committed()]).to.eql([[7], []]);
      });
    });
  });
});
