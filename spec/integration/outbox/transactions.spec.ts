import { expect } from 'chai';
import { deferred, drain } from 'earshot';
import { fail, rejection } from '../../support/helpers';
import { gate, marked, range, useShop, withStep } from '../../support/shop';
import { fromDocs, LIBRARIES } from '../support/libraries';
import { useDatabases, useRedisQueue } from '../support/suites';

describe("The outbox's transaction", () => {
  const servers = useDatabases('postgres');
  describe('on PostgreSQL', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    const { place, start, expectCommittedAndHeard } = shop;
    const transaction = (work) => shop.outbox.transaction(work);
    const rollBack = (work) => rejection(transaction((tx) => work(tx).then(fail)));

    describe('that is retried', () => {
      it('gives one delivery for each commit, through real serialization failures', async () => {
        await start({ database: fromDocs('withRetries')(shop.library.database) });
        const told = [];
        shop.bus.on('placed', (id) => told.push(id));
        let attempts = 0;
        const placeNext = async (tx) => {
          attempts++;
          await tx.query('set transaction isolation level serializable');
          const { rows } = await tx.query(`select count(*)::int as id from ${shop.orders}`);
          await place(tx, rows[0].id);
        };
        await Promise.all(range(20).map(() => transaction(placeNext)));
        expect(attempts).to.be.above(20);
        expect(told).to.have.members(range(20));
        await expectCommittedAndHeard(range(20));
      });

      describe('after a real serialization failure at its COMMIT', () => {
        /** Each of two transactions reads what the other writes. The rival commits first. */
        async function placeWithRival(options, afterPlacing = () => {}) {
          const read = `set transaction isolation level serializable; select * from ${shop.orders}`;
          let attempt = 0;
          const commitRival = () =>
            attempt === 1 && shop.execute(`${read}; insert into ${shop.orders} values (0)`);
          await start({
            database: fromDocs('withRetries')(withStep(shop.library.database, commitRival)),
            ...options,
          });
          shop.bus.on('placed', (id) => shop.heard.push(-id));
          await transaction(
            marked(async (tx) => {
              await tx.query(read);
              await place(tx, ++attempt);
              afterPlacing(attempt);
            }),
          );
        }

        it('tells all listeners of the last attempt alone', async () => {
          await placeWithRival({});
          await expectCommittedAndHeard([0, 2], [-2, 2]);
        });

        it('still has its once subscription', async () => {
          await placeWithRival({ subscription: { once: true } });
          await transaction((tx) => place(tx, 3));
          await expectCommittedAndHeard([0, 2, 3], [-3, -2, 2]);
        });

        it("refuses the first attempt's leftover work", async () => {
          const { opened, open } = gate();
          const leftovers = [];
          const leave = (id) =>
            leftovers.push(opened.then(() => shop.bus.broadcast('placed', id * 10)));
          await placeWithRival({}, leave);
          open();
          await Promise.allSettled(leftovers);
          await drain();
          await expectCommittedAndHeard([0, 2], [-20, -2, 2, 20]);
        });
      });
    });

    describe('on a second connection:', () => {
      it('an inner transaction keeps its jobs when the outer rolls back', async () => {
        await start();
        await rollBack((tx) => place(tx, 1).then(() => transaction((inner) => place(inner, 2))));
        await expectCommittedAndHeard([2]);
      });

      it('an independent block keeps its jobs too', async () => {
        await start();
        const audit = async () => shop.bus.broadcast('placed', 2);
        await rollBack((tx) => place(tx, 1).then(() => deferred(audit, { independent: true })));
        await expectCommittedAndHeard([], [2]);
      });
    });
  });
});
