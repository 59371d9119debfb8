import { expect } from 'chai';
import { deferred } from 'earshot';
import { currentJob } from 'earshot/bullmq';
import { Outbox } from 'earshot/outbox';
import { inlineAsync } from 'earshot/testing';
import sinon from 'sinon';
import { useBackend } from '../../support/backend';
import { fail, rejection, sleep, until } from '../../support/helpers';
import { inboxTools } from '../../support/inbox';
import { gate } from '../../support/shop';

describe("The outbox's isRepeat", () => {
  const { shop, start, asJob, placeOnce, noteCount, notes } = inboxTools(useBackend());
  const isRepeat = (step?) => shop.outbox.isRepeat(step);
  const errorOfJob = async (work, options?) => (await asJob(work, options))[0].message;
  beforeEach(() => start());

  it('is true for a job that has committed before', async () => {
    await asJob(() => placeOnce(1));
    expect([await asJob(() => placeOnce(2)), await shop.committed()]).to.eql([['repeat'], [1]]);
  });

  it('is false for another job', async () => {
    await asJob(() => placeOnce(1));
    expect(await asJob(() => placeOnce(2), { id: 'other' })).to.eql(['placed']);
  });

  it('is false for another step of the same job', async () => {
    await asJob(() => placeOnce(1, 'charge'));
    expect(await asJob(() => placeOnce(2, 'refund'))).to.eql(['placed']);
  });

  it('is false for a job that rolled back before', async () => {
    await asJob(() => shop.outbox.transaction(() => isRepeat().then(fail)));
    expect(await asJob(() => placeOnce(1))).to.eql(['placed']);
  });

  it('fails when the database does not answer in time', async () => {
    const { database } = shop.library;
    const stall = gate();
    async function query(tx, statement) {
      if (!statement.sql.startsWith(`insert into "${notes()}"`))
        return database.query(tx, statement);
      await stall.opened;
      throw new Error('The spec has ended.');
    }
    await start({ database: { ...database, query }, relay: false });
    function askAndLetTimePass() {
      const clock = sinon.useFakeTimers({ toFake: ['setTimeout'] });
      const asking = isRepeat();
      clock.runAll();
      clock.restore();
      return asking;
    }
    const job = () => shop.outbox.transaction(askAndLetTimePass);
    const message = await errorOfJob(job).finally(stall.open);
    expect(message).to.contain('Another run of the job may still be');
  });

  it('refuses the step of a transaction around it, before it would wait for that', async () => {
    const otherConnection = { query: fail };
    async function askTwice() {
      await isRepeat('a');
      await shop.outbox.transactionVia(
        (run) => run(otherConnection),
        () => isRepeat('a'),
      );
    }
    const message = await errorOfJob(() => shop.outbox.transaction(askTwice));
    expect(message).to.contain('the step "a" in another transaction');
  });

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
    expect(await errorOfJob(placeTwo, { attempts: 3 })).to.contain('Give each transaction a step');
  });

  it("leaves the transaction's own lock_timeout as it was", async () => {
    const ask = async (tx) => {
      await tx.query("set local lock_timeout = '7s'");
      await isRepeat();
      return (await tx.query('show lock_timeout')).rows[0].lock_timeout;
    };
    expect(await asJob(() => shop.outbox.transaction(ask))).to.eql(['7s']);
  });

  it('is false, and writes nothing, with no job', async () => {
    expect([await inlineAsync(() => placeOnce(1)), await placeOnce(2), await noteCount()]).to.eql([
      'placed',
      'placed',
      0,
    ]);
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

  it('has its table left alone until a slow migration has created it', async () => {
    await shop.outbox.close();
    await shop.execute(`drop table ${notes()}`);
    const { database } = shop.library;
    const transaction = sinon.stub(database, 'transaction').callsFake(async (work) => {
      transaction.restore();
      await sleep(1200);
      return database.transaction(work);
    });

    await start();

    expect(shop.errors).to.eql([]);
  });

  it('has old notes deleted by flush', async () => {
    await start({ relay: false, keep: 1 });
    await asJob(() => placeOnce(1));
    await shop.outbox.flush();
    expect(await noteCount()).to.equal(0);
  });

  it('has recent notes kept by flush', async () => {
    await asJob(() => placeOnce(1));
    await shop.outbox.flush();
    expect(await noteCount()).to.equal(1);
  });
});
