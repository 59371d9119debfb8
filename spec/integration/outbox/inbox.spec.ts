import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { deferred } from 'earshot';
import { currentJob } from 'earshot/bullmq';
import { Outbox } from 'earshot/outbox';
import { inlineAsync } from 'earshot/testing';
import { fail, rejection, sleep, until } from '../../support/helpers';
import { gate, range, useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { useDatabases, useRedisQueue } from '../support/suites';

const STORED = JSON.parse(
  readFileSync(join(__dirname, '../fixtures/outbox/inbox-version-1.json'), 'utf8'),
);

/** A shop with an inbox, and ways to run work as a job. */
function useInbox(open) {
  const queues = useRedisQueue();
  const shop = useShop(queues, open);
  const notes = () => `${shop.table}_inbox`;
  let serial = 0;
  const tools = {
    shop,
    notes,
    start: ({ keep, ...options } = {}) =>
      shop.start({ inbox: { table: notes(), keep }, ...options }),
    noteCount: async () =>
      Number((await shop.execute(`select count(*) as total from ${notes()}`))[0].total),
    /** Places an order unless the step is a repeat, and tells which. */
    placeOnce: (id, step?) =>
      shop.outbox.transaction(async (tx) => {
        if (await shop.outbox.isRepeat(step)) return 'repeat';
        await shop.place(tx, id);
        return 'placed';
      }),
    /** Runs copies of one job at once on a worker, and gives the result or the error of each. */
    async asJob(work, { id = 'job', copies = 1, attempts = 1 } = {}) {
      const results = [];
      const job = { run: async () => void results.push(await work()) };
      const queue = `${queues.options().queue}-${serial++}`;
      const data = {
        version: 1,
        id: id ?? undefined,
        listener: 'job',
        method: 'run',
        event: 'run',
        args: [],
      };
      await queues
        .raw({ queue })
        .addBulk(range(copies).map(() => ({ name: 'job.run', data, opts: { attempts } })));
      const onFinalFailure = (error) => results.push(error);
      const worker = queues.work({ job }, { queue, concurrency: copies, onFinalFailure });
      await until('the copies have run', () => results.length === copies);
      await worker.close();
      return results;
    },
  };
  return tools;
}

describe("The outbox's isRepeat", () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');

  for (const [name, { dialects, open }] of Object.entries(LIBRARIES)) {
    for (const dialect of dialects) {
      describe(`with ${name} on ${dialect}`, () => {
        const { shop, start, asJob, placeOnce, noteCount, notes } = useInbox(() =>
          open(dialect, servers[dialect].url),
        );

        it('passes verify, which leaves no note', async () => {
          await start();
          await shop.outbox.verify();
          expect(await noteCount()).to.equal(0);
        });

        it("tells a job's repeat from another job", async () => {
          await start();
          const results = [];
          for (const [id, order] of [
            ['a', 1],
            ['a', 2],
            ['b', 3],
          ])
            results.push(...(await asJob(() => placeOnce(order), { id })));
          expect(results).to.eql(['placed', 'repeat', 'placed']);
          await shop.expectCommittedAndHeard([1, 3]);
        });

        it('lets one of several copies that run at once commit', async () => {
          await start();
          let order = 0;
          const results = await asJob(() => placeOnce(++order), { copies: 4, attempts: 5 });
          expect(results).to.have.members(['placed', 'repeat', 'repeat', 'repeat']);
          expect(await shop.finallyHeard()).to.eql(await shop.committed());
        });

        it('is false again after a rollback', async () => {
          await start();
          await asJob(() => shop.outbox.transaction(() => shop.outbox.isRepeat().then(fail)));
          expect(await asJob(() => placeOnce(1))).to.eql(['placed']);
        });

        it('keeps steps apart, whatever their text', async () => {
          await start();
          const steps = [undefined, 'a', 'A', 'a ', 'á', "'?$1\0:", '€'.repeat(64)];
          const placeAll = async () => {
            const results = new Set();
            for (const [id, step] of steps.entries()) results.add(await placeOnce(id, step));
            return [...results];
          };
          expect([await asJob(placeAll), await asJob(placeAll)]).to.eql([
            [['placed']],
            [['repeat']],
          ]);
        });

        it('has notes deleted once they are old', async () => {
          await start({ keep: 60_000, sweep: 10 });
          await asJob(() => placeOnce(1));
          await shop.execute(`insert into ${notes()} values ('old', 'token', '2020-01-01')`);
          await until('the old one is gone', async () => (await noteCount()) === 1);
          expect([await asJob(() => placeOnce(2)), shop.errors]).to.eql([['repeat'], []]);
        });
      });
    }
  }

  for (const dialect of ['postgres', 'mysql', 'sqlite']) {
    describe(`on ${dialect}`, () => {
      const { shop, start, asJob, placeOnce, noteCount, notes } = useInbox(() =>
        LIBRARIES.Knex.open(dialect, servers[dialect].url),
      );

      it('reads the notes of format version 1, in a table of that release', async () => {
        await shop.execute(STORED.schema[dialect]);
        await shop.library.database.transaction((tx) => tx('earshot_inbox').insert(STORED.notes));
        await start({ inbox: true });
        const askBoth = async () => [await placeOnce(1), await placeOnce(2, STORED.step)];
        expect(await asJob(askBoth, { id: STORED.jobId })).to.eql([['repeat', 'repeat']]);
      });

      it('deletes a million old notes without holding up a transaction', async function () {
        this.timeout(10 * 60_000);
        await start({ relay: false });
        const hundred = `(${range(100)
          .map((n) => `select ${n} as n`)
          .join(' union all ')})`;
        const key =
          dialect === 'mysql'
            ? "concat(a.n, '-', b.n, '-', c.n)"
            : "a.n || '-' || b.n || '-' || c.n";
        await shop.execute(
          `insert into ${notes()} select ${key}, 'token', '2020-01-01' from ${hundred} a, ${hundred} b, ${hundred} c`,
        );
        const findOld = (tx) =>
          tx(notes()).where('created_at', '<', '2021-01-01').orderBy('created_at').first();
        await start();

        // A transaction that had to wait for the clean-up would be the only one to commit during it.
        let order = 0;
        while (await shop.outbox.transaction(findOld)) {
          await asJob(() => placeOnce(++order), { id: `job-${order}` });
          await sleep(100);
        }
        expect([await noteCount(), shop.errors]).to.eql([order, []]);
        expect(order).to.be.above(30);
      });
    });
  }

  describe('in detail', () => {
    const { shop, start, asJob, placeOnce, noteCount, notes } = useInbox(() =>
      LIBRARIES.pg.open('postgres', servers.postgres.url),
    );
    const isRepeat = (step?) => shop.outbox.isRepeat(step);
    const errorOfJob = async (work, options?) => (await asJob(work, options))[0].message;
    beforeEach(() => start({ queueOptions: { timeout: 500 } }));

    it('works in transactionVia, and in a call that joins it', async () => {
      const via = (open, work) => shop.outbox.transactionVia(open, work);
      const ask = () =>
        via(shop.library.database.transaction, (tx) =>
          via(
            (run) => run(tx),
            () => isRepeat(),
          ),
        );
      expect([await asJob(ask), await asJob(ask)]).to.eql([[false], [true]]);
    });

    it('gives one answer to two questions in a transaction', async () => {
      const ask = () => shop.outbox.transaction(async () => [await isRepeat(), await isRepeat()]);
      expect([await asJob(ask), await asJob(ask)]).to.eql([[[false, false]], [[true, true]]]);
    });

    it('is false for a step whose transaction failed in this run', async () => {
      const failOnce = () => rejection(shop.outbox.transaction(() => isRepeat().then(fail)));
      expect(await asJob(() => failOnce().then(() => placeOnce(1)))).to.eql(['placed']);
    });

    it('is false for a step whose savepoint was undone', async () => {
      const undone = (tx) =>
        tx
          .query('savepoint s')
          .then(() => deferred(isRepeat))
          .then(() => tx.query('rollback to s'));
      expect(await asJob(() => shop.outbox.transaction(undone).then(() => placeOnce(1)))).to.eql([
        'placed',
      ]);
    });

    it('throws for a step that this run has committed, at each attempt', async () => {
      const placeTwo = () => placeOnce(1).then(() => placeOnce(2));
      expect(await errorOfJob(placeTwo, { attempts: 3 })).to.contain(
        'Give each transaction a step',
      );
    });

    it('throws for a step of a transaction around it, for which it would wait', async () => {
      const nested = () =>
        shop.outbox.transaction(() => isRepeat('a').then(() => placeOnce(1, 'a')));
      expect(await errorOfJob(nested)).to.contain('the step "a" in another transaction');
    });

    it("leaves the transaction's own lock_timeout as it was", async () => {
      const ask = async (tx) => {
        await tx.query("set local lock_timeout = '7s'");
        await isRepeat();
        return (await tx.query('show lock_timeout')).rows[0].lock_timeout;
      };
      expect(await asJob(() => shop.outbox.transaction(ask))).to.eql(['7s']);
    });

    it('gives up on a copy that stays in its transaction, and frees its connection', async () => {
      const [asked, done] = [gate(), gate()];
      const first = asJob(() =>
        shop.outbox.transaction(() =>
          isRepeat()
            .then(asked.open)
            .then(() => done.opened),
        ),
      );
      await asked.opened;
      const message = await errorOfJob(() => placeOnce(1));
      const waiting = await shop
        .execute('select pid from pg_locks where not granted')
        .finally(done.open);
      await first;
      expect(waiting).to.eql([]);
      expect(message).to.contain('Another copy of the job may still be');
    });

    it('is false, and writes nothing, with no job', async () => {
      expect([await inlineAsync(() => placeOnce(1)), await placeOnce(2), await noteCount()]).to.eql(
        ['placed', 'placed', 0],
      );
    });

    it('is false for a job of 0.1', async () => {
      await asJob(() => placeOnce(1), { id: null });
      expect(await asJob(() => placeOnce(2), { id: null })).to.eql(['placed']);
    });

    it('throws outside a transaction', async () => {
      expect((await rejection(isRepeat())).message).to.contain('outside a transaction');
    });

    it('throws without the option', async () => {
      await shop.start();
      expect((await rejection(placeOnce(1))).message).to.contain('inbox: true');
    });

    it("throws once its job's listener has ended", async () => {
      let late;
      await asJob(
        () =>
          void (late = rejection(
            until('it has ended', () => !currentJob()).then(() => placeOnce(1)),
          )),
      );
      expect((await late).message).to.contain("after its job's listener had ended");
    });

    for (const step of ['', 7, 'x'.repeat(65), '\ud800']) {
      it(`refuses the step ${JSON.stringify(step)}`, async () => {
        expect((await rejection(placeOnce(1, step))).message).to.contain('The step must be');
      });
    }

    for (const inbox of ['yes', { keep: 0 }, { table: 'a b' }, { kep: 1 }]) {
      it(`refuses the option ${JSON.stringify(inbox)}`, () => {
        expect(() => shop.newOutbox({ inbox })).to.throw(TypeError);
      });
    }

    it('says at verify that its table is missing', async () => {
      await shop.execute(`drop table ${notes()}`);
      expect((await rejection(shop.outbox.verify())).message).to.contain('Outbox.inboxSchema');
    });

    it("says at migrate that its table is the outbox's", async () => {
      const error = await rejection(
        shop.newOutbox({ inbox: { table: shop.table }, relay: false }).migrate(),
      );
      expect(error.message).to.contain('is not an inbox');
    });

    it('works in a table made by Outbox.inboxSchema', async () => {
      await shop.execute(`drop table ${notes()}`);
      await shop.execute(Outbox.inboxSchema('postgres', notes()));
      expect(await asJob(() => placeOnce(1))).to.eql(['placed']);
    });

    it('has old notes deleted by flush', async () => {
      await start({ relay: false, keep: 1 });
      await asJob(() => placeOnce(1));
      await shop.outbox.flush();
      expect(await noteCount()).to.equal(0);
    });
  });
});
