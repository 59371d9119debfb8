import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { deferred, drain } from 'earshot';
import { fromPg } from 'earshot/outbox';
import sinon from 'sinon';
import { boom, fail, rejection, sleep } from '../../support/helpers';
import { range, useShop } from '../../support/shop';
import { fromDocs, library, LIBRARIES, openDriver } from '../support/libraries';
import { useDatabases, useRedisQueue } from '../support/suites';

const POOL_SIZE = 4;

async function onClient(pool, work) {
  const client = await pool.connect();
  try {
    await client.query('begin');
    const value = await work(client);
    await client.query('commit');
    return value;
  } catch (error) {
    await client.query('rollback');
    throw error;
  } finally {
    client.release();
  }
}

async function inSavepoint(tx, work) {
  await tx.query('savepoint step');
  try {
    return await work(tx);
  } catch (error) {
    await tx.query('rollback to savepoint step');
    throw error;
  }
}

function openPool(url) {
  const pool = openDriver('postgres', url, POOL_SIZE);
  const run = (tx, sql) => tx.query(sql);
  return { pool, database: fromPg(pool), run, close: () => pool.end() };
}

/**
 * Ways in which applications open transactions. `wire` puts one through an outbox as the docs say.
 * It gives `transaction(work)`, and the ways to call something within that, given the outer tx.
 */
const OPENERS = {
  'a helper over pg': {
    open: openPool,
    wire(outbox, { pool }) {
      const through = (helper) => fromDocs('throughOutbox')(outbox, helper);
      const transaction = through((work) => onClient(pool, work));
      return {
        transaction,
        separate: transaction,
        joined: (tx, work) => through((inner) => inner(tx))(work),
        savepoint: (tx, work) => deferred(() => inSavepoint(tx, work)),
      };
    },
  },
  'a helper that keeps its tx in an AsyncLocalStorage': {
    open: openPool,
    wire(outbox, { pool }) {
      const storage = new AsyncLocalStorage();
      const begin = (work) => onClient(pool, (tx) => storage.run(tx, work, tx));
      const joinOrBegin = (work) => (storage.getStore() ? work(storage.getStore()) : begin(work));
      const through = (helper) => fromDocs('throughOutbox')(outbox, helper);
      const savepoint = through((work) => inSavepoint(storage.getStore(), work));
      return {
        transaction: through(joinOrBegin),
        separate: through(begin),
        joined: (_tx, work) => through(joinOrBegin)(work),
        savepoint: (_tx, work) => savepoint(work),
      };
    },
  },
  'typeorm-transactional': {
    async open(url) {
      const transactional = library('typeorm-transactional');
      transactional.initializeTransactionalContext({ storageDriver: 'ASYNC_LOCAL_STORAGE' });
      const opened = await LIBRARIES.TypeORM.open('postgres', url, { size: POOL_SIZE });
      transactional.addTransactionalDataSource(opened.source);
      return { ...opened, unwired: opened.source.transaction };
    },
    wire(outbox, { source, unwired }) {
      source.transaction = unwired;
      fromDocs('transactThrough')(outbox, source);
      const { Transactional } = library('typeorm-transactional');
      const decorated = (options) => (work) => {
        const descriptor = { value: () => work(source.manager) };
        Transactional(options)({}, 'call', descriptor);
        return descriptor.value();
      };
      return {
        transaction: decorated({ isolationLevel: 'READ COMMITTED' }),
        separate: decorated({ propagation: 'REQUIRES_NEW' }),
        joined: (_tx, work) => decorated({})(work),
        savepoint: (_tx, work) => deferred(() => source.manager.transaction(work)),
      };
    },
  },
};

describe('The outbox, in transactions that are opened by', () => {
  const servers = useDatabases('postgres');

  for (const [name, { open, wire }] of Object.entries(OPENERS)) {
    describe(`${name},`, () => {
      const shop = useShop(useRedisQueue(), () => open(servers.postgres.url));
      const { place } = shop;
      const placeAndFail = (id) => (tx) => place(tx, id).then(fail);
      let app, inline, background;

      beforeEach(async () => {
        await shop.start({ requireTransaction: true, queueOptions: { timeout: 750 } });
        app = wire(shop.outbox, shop.library);
        await shop.outbox.verify();
        [inline, background] = [[], []];
        shop.bus.on('placed', (id) => void inline.push(id));
        shop.bus.on('placed', (id) => void background.push(id), { async: true });
      });

      async function expectAllToHear(committed) {
        await drain();
        await shop.expectCommittedAndHeard(committed);
        expect(inline).to.have.members(committed);
        expect(background).to.have.members(committed);
      }

      it('tells all listeners of a commit', async () => {
        await app.transaction((tx) => place(tx, 1));
        await expectAllToHear([1]);
      });

      it("gives the work's value", async () => {
        expect(await app.transaction(async () => 7)).to.equal(7);
      });

      it('tells them only after the commit', async () => {
        let seen;
        shop.bus.on('placed', async () => (seen = await shop.committed()));
        await app.transaction((tx) => place(tx, 1));
        expect(seen).to.eql([1]);
      });

      it('tells none of a rollback', async () => {
        expect(await rejection(app.transaction(placeAndFail(1)))).to.equal(boom);
        await expectAllToHear([]);
      });

      it('tells none when the COMMIT fails', async () => {
        const once = `once_${shop.orders}`;
        await shop.execute(`create table ${once} (id int unique deferrable initially deferred)`);
        const work = (tx) =>
          place(tx, 1).then(() => tx.query(`insert into ${once} values (1), (1)`));
        expect((await rejection(app.transaction(work))).message).to.contain('duplicate key');
        await expectAllToHear([]);
      });

      it('tells none of work that swallowed a failed statement, and has no jobs', async () => {
        shop.bus.on('noted', (id) => inline.push(id));
        const work = (tx) => tx.query('select 1 / 0').catch(() => shop.bus.broadcast('noted', 1));
        await rejection(app.transaction(work));
        await expectAllToHear([]);
      });

      it('refuses the pool in place of a tx', async () => {
        const open = (run) => run(shop.library.pool ?? shop.library.source);
        const error = await rejection(
          shop.outbox.transactionVia(open, () => void shop.bus.broadcast('placed', 1)),
        );
        expect(error.message).to.contain('The tx must be that of an open transaction');
        await expectAllToHear([]);
      });

      if (name === 'typeorm-transactional') {
        it('runs the commit hooks though a listener throws', async () => {
          const logged = sinon.stub(console, 'error');
          const { runOnTransactionCommit, runOnTransactionRollback } = library(name);
          shop.bus.on('placed', fail);
          const hook = await new Promise((resolve) => {
            void app.transaction(async (tx) => {
              runOnTransactionCommit(() => resolve('commit'));
              runOnTransactionRollback(() => resolve('rollback'));
              await place(tx, 1);
            });
          });
          expect(hook).to.equal('commit');
          expect(logged.args[0][1].errors).to.eql([boom]);
        });
      }

      for (const inner of ['joined', 'savepoint']) {
        const placeInside = (tx) => app[inner](tx, (same) => place(same, 1));

        it(`tells them of a ${inner} call at the outer commit`, async () => {
          await app.transaction(async (tx) => {
            await placeInside(tx);
            expect(inline).to.eql([]);
          });
          await expectAllToHear([1]);
        });

        it(`tells none of a ${inner} call when the outer transaction fails`, async () => {
          await rejection(app.transaction((tx) => placeInside(tx).then(fail)));
          await expectAllToHear([]);
        });
      }

      it('tells them of a joined call that threw, whose writes stay', async () => {
        await app.transaction(async (tx) => {
          expect(await rejection(app.joined(tx, placeAndFail(1)))).to.equal(boom);
          await place(tx, 2);
        });
        await expectAllToHear([1, 2]);
      });

      for (const [cause, work] of Object.entries({
        'an error': placeAndFail(1),
        'a failed statement': (tx) => place(tx, 1).then(() => place(tx, 1)),
      })) {
        it(`tells none of a savepoint that is undone for ${cause}`, async () => {
          await app.transaction((tx) =>
            rejection(app.savepoint(tx, work)).then(() => place(tx, 2)),
          );
          await expectAllToHear([2]);
        });
      }

      it('tells them of a separate transaction under an outer one that fails', async () => {
        const work = (tx) => place(tx, 1).then(() => app.separate((other) => place(other, 2)));
        await rejection(app.transaction((tx) => work(tx).then(fail)));
        await expectAllToHear([2]);
      });

      it('tells none of a separate transaction that fails under one that commits', async () => {
        await app.transaction((tx) =>
          rejection(app.separate(placeAndFail(1))).then(() => place(tx, 2)),
        );
        await expectAllToHear([2]);
      });

      it('serves three times as many requests at once as the pool has connections', async () => {
        const request = (id) =>
          app.transaction(async (tx) => {
            await app.joined(tx, (same) => place(same, id));
            await rejection(app.savepoint(tx, placeAndFail(id + 100)));
            await sleep(20);
            if (id % 2 === 1) throw boom;
          });
        await Promise.allSettled(range(3 * POOL_SIZE).map(request));
        await expectAllToHear(range(3 * POOL_SIZE).filter((id) => id % 2 === 0));
      });

      it('ends a deadlock of separate transactions with an error that names it', async () => {
        await shop.outbox.close();
        const request = (id) =>
          app.transaction((tx) =>
            place(tx, id)
              .then(() => sleep(200))
              .then(() => app.separate((other) => place(other, id + 100))),
          );
        const results = await Promise.allSettled(range(POOL_SIZE).map(request));
        const failure = results.find(({ status }) => status === 'rejected');
        expect(failure.reason.message).to.contain('a connection that its caller holds');
        await shop.outbox.flush();
        const served = range(POOL_SIZE).filter((id) => results[id].status === 'fulfilled');
        await expectAllToHear([...served, ...served.map((id) => id + 100)]);
      });
    });
  }
});
