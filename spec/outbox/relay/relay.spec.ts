import { AsyncLocalStorage } from 'node:async_hooks';
import { Queue } from 'bullmq';
import { expect } from 'chai';
import sinon from 'sinon';
import { useBackend } from '../../support/backend';
import { boom, fail, rejection, sleep, until } from '../../support/helpers';
import { gate, range } from '../../support/shop';

const NEVER = 2 ** 31 - 1;

describe("The outbox's relay", () => {
  const { shop, queues } = useBackend();
  const { start } = shop;
  const place = (id, ...more) => shop.outbox.transaction((tx) => shop.place(tx, id, ...more));
  const insert = (payload, count = 1) =>
    shop.execute(
      `insert into ${shop.table} (payload) select '${payload}' from generate_series(1, ${count})`,
    );
  const firstError = () => until('an error is reported', () => shop.errors[0]);

  it('moves a row after its commit, without a sweep', async () => {
    await start({ sweep: NEVER });
    await sleep(1200);
    await place(1);
    await shop.expectCommittedAndHeard([1]);
  });

  it('moves every row when the ids begin again, though one is above those it has seen', async () => {
    await start({ sweep: NEVER });
    await sleep(1200);
    await place(1);
    await shop.untilRelayed();
    await shop.execute(`truncate ${shop.table} restart identity`);

    // The relay waits for a migration, so a slow one puts its next pass after both commits.
    const { database } = shop.library;
    const [begun, committed] = [gate(), gate()];
    const transaction = sinon.stub(database, 'transaction').callsFake(async (work) => {
      transaction.restore();
      begun.open();
      await committed.opened;
      return database.transaction(work);
    });
    const migrating = shop.outbox.migrate();
    await begun.opened;
    await place(2);
    await place(3);
    committed.open();
    await migrating;
    await shop.expectCommittedAndHeard([1, 2, 3]);
  });

  it('sweeps soon after its start, however long its sweep', async () => {
    await start({ relay: false });
    await place(1);
    shop.newOutbox({ sweep: NEVER });
    await shop.expectCommittedAndHeard([1]);
  });

  it("runs outside the caller's async context", async () => {
    const [storage, seen] = [new AsyncLocalStorage(), new Set()];
    await start({ relay: false });
    const { database } = shop.library;
    const query = (tx, statement) => {
      if (!statement.sql.startsWith('insert')) seen.add(storage.getStore());
      return database.query(tx, statement);
    };
    await storage.run('request', async () => {
      const outbox = shop.newOutbox({ database: { ...database, query } });
      await outbox.broadcast({
        listener: shop.mailer,
        method: 'placed',
        event: 'placed',
        args: [1],
      });
    });
    await shop.untilRelayed();
    expect([...seen]).to.eql([undefined]);
  });

  it("sends each job of a row to its listener's queue", async () => {
    const [billing, mail] = [{ placed() {} }, queues.otherQueue('mail')];
    const listeners = { mailer: shop.mailer, billing };
    await start({ queue: queues.broadcaster(listeners, { queueFor: { mailer: mail } }) });
    shop.bus.subscribe(billing, { async: shop.outbox });
    await place(1);
    await shop.untilRelayed();
    const namesIn = async (queue?) =>
      (await queues.raw({ queue }).getWaiting()).map(({ name }) => name);
    expect([await namesIn(mail), await namesIn()]).to.eql([['mailer.placed'], ['billing.placed']]);
  });

  it("delivers an event though a job with the user's same jobId has failed for good", async () => {
    await start({ queueOptions: { jobOptions: () => ({ jobId: 'order', attempts: 1 }) } });
    await place(1);
    const worker = queues.work({ mailer: { placed: fail } }, { onFinalFailure() {} });
    await queues.failedJobs(1);
    await worker.close();
    await place(2);
    await shop.expectCommittedAndHeard([1, 2], [2]);
  });

  it('backs off from a queue that takes no jobs, and then offers it a single one', async () => {
    await start({ relay: false });
    for (const id of range(5)) await place(id);
    const full = new Error("OOM command not allowed when used memory > 'maxmemory'.");
    const addBulk = sinon.stub(Queue.prototype, 'addBulk').callThrough();
    addBulk.withArgs(sinon.match((jobs) => jobs.length > 0)).rejects(full);
    const add = sinon.stub(Queue.prototype, 'add').rejects(full);
    shop.newOutbox({ sweep: 1 });
    await until('it has tried twice', () => shop.errors.length === 2);
    expect([add.callCount, shop.errors[1].cause]).to.eql([1, full]);
  });

  it('reads large rows a few at a time', async () => {
    await start({ relay: false });
    for (const id of range(6)) await place(id, 'x'.repeat(900_000));
    const query = sinon.spy(shop.library.database, 'query');
    shop.newOutbox();
    await shop.untilRelayed();
    const reads = query.args.filter(([, { sql }]) => sql.startsWith('select id, payload from'));
    expect(reads.map(([, { values }]) => values.length)).to.eql([2, 2, 2]);
  });

  // PGlite has one connection, so these can't let two relays compete. The integration specs do.
  describe('keeps other relays from its rows:', () => {
    const MOVES = {
      'a sweep': (database) => (shop.newOutbox({ database }), shop.untilRelayed()),
      flush: (database) => shop.newOutbox({ database, relay: false }).flush(),
    };
    beforeEach(async () => {
      await start({ relay: false });
      for (const id of [1, 2]) await place(id);
    });

    for (const [name, move] of Object.entries(MOVES)) {
      it(`${name} locks them before it reads them`, async () => {
        const { database } = shop.library;
        const lockCounts = [];
        async function query(tx, statement) {
          if (statement.sql.startsWith('select id, payload from')) {
            // PostgreSQL writes the id of the transaction that locks a row into its xmax.
            const locked = await tx.query(`select id from ${shop.table} where xmax::text <> '0'`);
            lockCounts.push(locked.rows.length);
          }
          return database.query(tx, statement);
        }
        await move({ ...database, query });
        expect(lockCounts[0]).to.equal(2);
      });
    }

    async function lockingClausesOf(move) {
      const query = sinon.spy(shop.library.database, 'query');
      await move(shop.library.database);
      return [...new Set(query.args.flatMap(([, { sql }]) => sql.match(/for update.*/) ?? []))];
    }

    it('a sweep skips those that another has locked', async () => {
      expect(await lockingClausesOf(MOVES['a sweep'])).to.eql(['for update skip locked']);
    });

    it('flush waits for those that another has locked', async () => {
      expect(await lockingClausesOf(MOVES.flush)).to.eql(['for update']);
    });
  });

  describe('gives a job', () => {
    async function storedOptions(jobOptions) {
      await start({ relay: false, queueOptions: { jobOptions } });
      await place(1);
      const committedAt = Date.now();
      await sleep(20);
      shop.newOutbox();
      await shop.untilRelayed();
      const [job] = await queues.raw().getJobs(['waiting', 'delayed']);
      return { job, committedAt };
    }

    it("the queue's options", async () => {
      const { job } = await storedOptions({ attempts: 3, removeOnComplete: true });
      expect(job.opts).to.include({ attempts: 3, removeOnComplete: true });
    });

    it('a delay that counts from its transaction', async () => {
      const { job, committedAt } = await storedOptions({ delay: 60_000 });
      expect(job.timestamp + job.delay).to.be.within(committedAt, committedAt + 60_000);
    });

    it("the user's id, which is free again once the job is done", async () => {
      const { job } = await storedOptions(({ args }) => ({ jobId: `placed-${args[0]}` }));
      expect([job.id, job.opts.removeOnComplete]).to.eql(['placed-1', true]);
    });
  });

  it('causes no repeat when it sends a row again after its job is done', async () => {
    await start({ relay: false });
    await place(1);
    const [{ payload }] = await shop.execute(`select payload from ${shop.table}`);
    shop.newOutbox();
    await shop.finallyHeard();
    await insert(payload);
    await shop.expectCommittedAndHeard([1]);
  });

  it('leaves no job in the queue that finished over five minutes ago', async () => {
    await start({ relay: false });
    await place(1);
    await shop.outbox.flush();
    await shop.finallyHeard();
    const later = Date.now() + 301_000;
    sinon.stub(Date, 'now').returns(later);
    await place(2);
    await shop.newOutbox({ relay: false }).flush();
    const finished = await queues.raw().getCompleted();
    expect(finished.filter(({ finishedOn }) => finishedOn < later)).to.eql([]);
  });

  it('tries a failed removal of finished jobs again', async function () {
    // Only a queue on PostgreSQL keeps finished jobs.
    if (queues.options().backend === undefined) this.skip();
    const clean = sinon.stub(Queue.prototype, 'clean').resolves([]);
    clean.onFirstCall().rejects(boom);
    await start();
    await place(1);
    await until('the removal is tried again', () => clean.callCount === 2);
    expect(shop.errors.map(({ cause }) => cause)).to.eql([boom]);
  });

  describe('keeps and reports, and is not blocked by,', () => {
    const row = (fields) =>
      JSON.stringify({ version: 1, queue: queues.options().queue, ...fields });
    const withOptions = (opts) => row({ jobs: [{ name: 'a', data: {}, opts }] });
    const BAD_ROWS = {
      'a row that is not JSON': [() => '{', 'is not JSON'],
      'a row of another kind': [() => 'null', 'is not an outbox row'],
      'a row of a later version': [() => row({ version: 2 }), 'format version 2'],
      "another queue's row": [() => row({ queue: 'other', jobs: [] }), 'a table of its own'],
      'a row with broken jobs': [() => row({ jobs: [7] }), 'its jobs are broken'],
      'a job that BullMQ refuses': [() => withOptions({ priority: 1e9 }), 'riority'],
      'a job whose parent is missing': [
        () => withOptions({ parent: { id: 'a', queue: 'bull:b' } }),
        'parent',
      ],
    };
    for (const [what, [payload, reason]] of Object.entries(BAD_ROWS)) {
      it(what, async () => {
        await start({ relay: false });
        await place(1);
        await insert(payload());
        await place(2);
        shop.newOutbox();
        expect(await shop.finallyHeard(1)).to.eql([1, 2]);
        expect((await firstError()).message)
          .to.contain('The row 2 of')
          .and.contain(reason);
      });
    }

    for (const what of ['a row that is not JSON', 'a job that BullMQ refuses']) {
      it(`more than a batch of ${what}`, async () => {
        await start({ relay: false });
        await insert(BAD_ROWS[what][0](), 1200);
        await place(1);
        shop.newOutbox();
        expect(await shop.finallyHeard(1200)).to.eql([1]);
        expect((await firstError()).errors).to.have.length(500);
      });
    }
  });

  it("sends a bad job's neighbours once, and keeps that job in its row", async () => {
    const orphan = { parent: { id: 'gone', queue: 'bull:other' } };
    const jobOptions = ({ args }) => (args[0] === 2 ? orphan : { jobId: `placed-${args[0]}` });
    await start({ relay: false, queueOptions: { jobOptions } });
    await shop.outbox.transaction((tx) => shop.place(tx, 1).then(() => shop.place(tx, 2)));
    await place(3);
    await shop.outbox.flush();
    await shop.finallyHeard(1);
    await shop.outbox.flush();
    expect(await shop.finallyHeard(1)).to.eql([1, 3]);
    const message = `The row 1 of "${shop.table}" is kept, and not relayed: its parent job "gone" doesn't exist`;
    expect(shop.errors.map((error) => error.message)).to.eql([message, message]);
  });

  describe('at flush', () => {
    beforeEach(() => start({ relay: false }));

    it('moves the rows that are there, and counts them', async () => {
      await place(1);
      shop.bus.broadcast('placed', 2);
      expect([await shop.outbox.flush(), await shop.outbox.flush()]).to.eql([2, 0]);
      await shop.expectCommittedAndHeard([1], [1, 2]);
    });

    it("reports and keeps a row that can't be moved", async () => {
      await insert('{');
      await place(1);
      expect(await shop.outbox.flush()).to.equal(1);
      expect(shop.errors.join()).to.contain('The row 1 of');
    });

    it('rejects when the database fails', async () => {
      await shop.execute(`drop table ${shop.table}`);
      expect((await rejection(shop.outbox.flush())).message).to.contain('outbox.migrate()');
    });
  });

  describe('reports', () => {
    it('to the console by default, without flooding it', async () => {
      const logged = sinon.stub(console, 'error');
      const query = sinon.spy(shop.library.database, 'query');
      await start({ onError: undefined, sweep: 5 });
      await insert('{');
      await until('it has swept often', () => query.callCount > 40);
      expect(
        logged.args.map(([, , error]) => error.message).filter((text) => /kept/.test(text)),
      ).to.have.length(1);
    });

    for (const [kind, onError] of Object.entries({ throws: fail, rejects: async () => fail() })) {
      it(`an onError that ${kind} to the console, and goes on`, async () => {
        const logged = sinon.stub(console, 'error');
        await start({ onError });
        await insert('{');
        await until('it is logged', () => logged.called);
        await place(1);
        expect(await shop.finallyHeard(1)).to.eql([1]);
        expect(logged.args[0][2].errors).to.contain(boom);
      });
    }

    it('a missing table, with what to do', async () => {
      shop.newOutbox();
      expect((await firstError()).message).to.contain('outbox.migrate()');
    });
  });

  describe('at close', () => {
    it('moves the rows just committed', async () => {
      await start({ sweep: NEVER });
      await place(1);
      shop.bus.broadcast('placed', 2);
      await Promise.all([shop.outbox.close(), shop.outbox.close()]);
      expect(await queues.raw().getWaitingCount()).to.equal(2);
    });

    it('leaves later rows in the table', async () => {
      await start({ sweep: 1 });
      await shop.outbox.close();
      await place(1);
      await sleep(100);
      expect(await shop.outbox.backlog()).to.include({ rows: 1 });
    });
  });
});
