import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { fail, sleep, until } from '../../support/helpers';
import { inboxTools } from '../../support/inbox';
import { gate, range, useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { isMainLibrary, itInMatrixUnless } from '../support/matrix';
import { useDatabases, useRedisQueue } from '../support/suites';

const STORED = JSON.parse(
  readFileSync(join(__dirname, '../fixtures/outbox/inbox-version-1.json'), 'utf8'),
);

function useInbox(open) {
  const queues = useRedisQueue();
  return inboxTools({ queues, shop: useShop(queues, open) });
}

describe("The outbox's isRepeat", () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');

  for (const [name, { dialects, open }] of Object.entries(LIBRARIES)) {
    for (const dialect of dialects) {
      describe(`with ${name} on ${dialect}`, () => {
        const { shop, start, asJob, placeOnce, noteCount, notes } = useInbox(() =>
          open(dialect, servers[dialect].url),
        );
        const itPerDialect = itInMatrixUnless(isMainLibrary(name, dialect));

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

        itPerDialect('lets one of several copies that run at once commit', async () => {
          await start();
          let order = 0;
          const results = await asJob(() => placeOnce(++order), { copies: 4, attempts: 5 });
          expect(results).to.have.members(['placed', 'repeat', 'repeat', 'repeat']);
          expect(await shop.finallyHeard()).to.eql(await shop.committed());
        });

        itPerDialect('is false again after a rollback', async () => {
          await start();
          await asJob(() => shop.outbox.transaction(() => shop.outbox.isRepeat().then(fail)));
          expect(await asJob(() => placeOnce(1))).to.eql(['placed']);
        });

        itPerDialect('keeps steps apart, whatever their text', async () => {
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

        itPerDialect('has notes deleted once they are old', async () => {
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

      const itOnPostgres = itInMatrixUnless(dialect === 'postgres');

      // The notes are deleted a thousand at a time, with pauses, which takes minutes.
      itOnPostgres('deletes a million old notes without holding up a transaction', async () => {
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
      }).timeout(10 * 60_000);
    });
  }

  describe('on two connections', () => {
    const { shop, start, asJob, placeOnce } = useInbox(() =>
      LIBRARIES.pg.open('postgres', servers.postgres.url),
    );
    const isRepeat = (step?) => shop.outbox.isRepeat(step);
    const errorOfJob = async (work, options?) => (await asJob(work, options))[0].message;
    beforeEach(() => start({ queueOptions: { timeout: 500 } }));

    it('throws for a step of a transaction around it, for which it would wait', async () => {
      const nested = () =>
        shop.outbox.transaction(() => isRepeat('a').then(() => placeOnce(1, 'a')));
      expect(await errorOfJob(nested)).to.contain('the step "a" in another transaction');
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
        .execute(
          'select pid from pg_locks join pg_stat_activity using (pid) where not granted and datname = current_database()',
        )
        .finally(done.open);
      await first;
      expect(waiting).to.eql([]);
      expect(message).to.contain('Another run of the job may still be');
    });
  });
});
