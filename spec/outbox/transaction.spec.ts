import { AsyncResource } from 'node:async_hooks';
import { once } from 'node:events';
import { expect } from 'chai';
import {
  Bus,
  configure,
  deferred,
  drain,
  LoggerBroadcaster,
  muted,
  ReleaseError,
  STOP,
  withListeners,
} from 'earshot';
import { currentJob, EnqueueError, QueueBroadcaster } from 'earshot/bullmq';
import { fakeAsync, inlineAsync } from 'earshot/testing';
import sinon from 'sinon';
import { useBackend } from '../support/backend';
import { boom, fail, never, rejection, thrown, tick } from '../support/helpers';
import { gate, marked, range, withStep } from '../support/shop';

describe("The outbox's transaction", () => {
  const { shop, queues } = useBackend();
  const { place, start, mailer, expectCommittedAndHeard } = shop;
  const transaction = (work) => shop.outbox.transaction(work);
  const rollBack = (work) => rejection(transaction((tx) => Promise.resolve(work(tx)).then(fail)));
  const placeBoth = (tx) => place(tx, 1).then(() => place(tx, 2));
  const rowCount = async () => (await shop.outbox.backlog()).rows;

  const startWithStep = (step, options = {}) =>
    start({ database: withStep(shop.library.database, step), ...options });

  describe('stores', () => {
    async function statementsOf(work) {
      const query = sinon.spy(shop.library.database, 'query');
      await transaction(work);
      return query.args.map(([, statement]) => statement);
    }
    beforeEach(() => start({ relay: false }));

    it('all its jobs with one INSERT', async () => {
      expect(await statementsOf(placeBoth)).to.have.length(1);
    });

    it('very many jobs in rows of bounded size, none of which outlives a rollback', async () => {
      const work = () =>
        range(25).forEach((id) => shop.bus.broadcast('placed', id, 'x'.repeat(1e5)));
      const failing = { database: withStep(shop.library.database, fail), relay: false };
      await transaction(work);
      await start(failing);
      await rejection(transaction(marked(work)));
      const rows = await shop.execute(`select payload from ${shop.table} order by id`);
      expect(rows.map(({ payload }) => JSON.parse(payload).jobs.length)).to.eql([10, 10, 5]);
    });

    it('nothing without jobs', async () => {
      expect(await statementsOf(() => shop.bus.broadcast('other'))).to.eql([]);
    });

    it("users' text only as a parameter", async () => {
      const [{ text, sql, strings, values }] = await statementsOf((tx) => place(tx, 1, 'secret'));
      expect([text, sql, ...strings].join()).not.to.contain('secret');
      expect(values[0]).to.contain('secret');
    });
  });

  describe('tells other listeners', () => {
    beforeEach(() => start());

    it('after the commit', async () => {
      let seen;
      shop.bus.on('placed', async () => (seen = await shop.committed()));
      await transaction((tx) => place(tx, 1));
      expect(seen).to.eql([1]);
    });

    it('nothing after a rollback', async () => {
      shop.bus.on('placed', (id) => shop.heard.push(id));
      await rollBack((tx) => place(tx, 1));
      await expectCommittedAndHeard([]);
    });

    it('through a plain queue only after the commit', async () => {
      shop.bus = new Bus().subscribe(mailer, { async: queues.broadcaster({ mailer }) });
      const broadcast = sinon.spy(shop.outbox, 'broadcast');
      await transaction((tx) => place(tx, 1));
      await expectCommittedAndHeard([1]);
      expect(broadcast.callCount).to.equal(0);
    });

    const STRANGERS = {
      'a plain queue': (queue) => queue,
      'a wrapped queue': (queue) => new LoggerBroadcaster({ info() {} }, queue),
    };
    for (const [name, wrap] of Object.entries(STRANGERS)) {
      it(`and commits though ${name} refuses an argument that was spoilt later`, async () => {
        const onError = sinon.spy();
        shop.bus = new Bus().subscribe(mailer, {
          async: wrap(queues.broadcaster({ mailer })),
          onError,
        });
        await transaction(async (tx) => {
          const details = {};
          await place(tx, 1, details);
          details.callback = fail;
        });
        expect(await shop.committed()).to.eql([1]);
        expect(onError.args.map(([error]) => error.name)).to.eql(['TypeError']);
      });
    }

    it('and gives their errors in a ReleaseError, at no cost to its own', async () => {
      shop.bus.on('placed', fail, { priority: 1 });
      const error = await rejection(transaction((tx) => place(tx, 1).then(() => 'value')));
      expect(error).to.be.instanceOf(ReleaseError).and.include({ value: 'value' });
      await expectCommittedAndHeard([1]);
    });

    it('whose STOP comes too late for its own', async () => {
      shop.bus.on('placed', () => STOP, { priority: 1 });
      await transaction((tx) => place(tx, 1));
      await expectCommittedAndHeard([1]);
    });
  });

  it("counts the outbox's listeners as hearing", async () => {
    const onUnheard = sinon.spy();
    configure({ onUnheard });
    await start();
    await transaction(() => shop.bus.broadcast('placed', 1).broadcast('other'));
    expect(onUnheard.args.map(([{ event }]) => event)).to.eql(['other']);
  });

  describe('rolls back', () => {
    const CAUSES = {
      "an argument that can't be queued": [{}, fail, 'args[1] is a function'],
      'an argument that is too large': [{ maxBytes: 200 }, 'x'.repeat(300), 'maxBytes'],
      'an option that only BullMQ refuses': [
        { jobOptions: () => ({ priority: 1e9 }) },
        0,
        'riority',
      ],
      'jobOptions that throw text': [
        {
          jobOptions: () => {
            throw 'odd';
          },
        },
        0,
        'odd',
      ],
    };
    for (const [cause, [queueOptions, argument, message]] of Object.entries(CAUSES)) {
      for (const [how, subscription] of Object.entries({
        '': {},
        ', whatever onError says': { onError() {} },
        ', for an immediate subscription too': { onError() {}, immediate: true },
      })) {
        it(`for ${cause}${how}`, async () => {
          await start({ queueOptions, subscription });
          const error = await rejection(transaction((tx) => place(tx, 1, argument)));
          expect(String(error)).to.contain(message);
          await expectCommittedAndHeard([]);
        });
      }
    }

    it('though the work catches the refusal', async () => {
      await start();
      let caught;
      const work = (tx) => place(tx, 1, fail).catch((error) => (caught = error));
      expect(await rejection(transaction(work))).to.equal(caught);
      await expectCommittedAndHeard([]);
    });

    it('for an argument that was spoilt after its broadcast', async () => {
      await start({ subscription: { onError() {} } });
      const order = {};
      await rejection(transaction((tx) => place(tx, 1, order).then(() => (order.a = fail))));
      await expectCommittedAndHeard([]);
    });

    it('for a batch that is too large only as a whole', async () => {
      await start({
        subscription: { batch: true, onError() {} },
        queueOptions: { maxBytes: 400 },
      });
      const work = (tx) => place(tx, 1, 'x'.repeat(200)).then(() => place(tx, 2, 'y'.repeat(200)));
      expect(await rejection(transaction(work))).to.be.instanceOf(RangeError);
      await expectCommittedAndHeard([]);
    });

    it('but not for a refusal in a savepoint that was undone', async () => {
      await start();
      await transaction(async (tx) => {
        await rejection(deferred(async () => shop.bus.broadcast('placed', fail)));
        await place(tx, 2);
      });
      await expectCommittedAndHeard([2]);
    });
  });

  describe('with leftover work', () => {
    /** What `late` gives when it runs after the transaction has rolled back. */
    async function afterRollback(late) {
      const { opened, open } = gate();
      let leftover;
      await rollBack(() => void (leftover = opened.then(late)));
      open();
      return leftover;
    }

    it('throws at its broadcast after a rollback, which reaches nobody', async () => {
      await start({ subscription: { onError() {} } });
      shop.bus.on('placed', (id) => shop.heard.push(id), { immediate: true });
      const error = await rejection(afterRollback(() => shop.bus.broadcast('placed', 1)));
      expect(error.message).to.contain('leftover work of a transaction that has rolled back');
      await expectCommittedAndHeard([]);
    });

    it('drops what a savepoint that outlives the rollback had held', async () => {
      await start();
      const { opened, open } = gate();
      let savepoint;
      const work = () => (shop.bus.broadcast('placed', 1), opened);
      await rollBack(() => void (savepoint = deferred(work)));
      open();
      await savepoint;
      await expectCommittedAndHeard([]);
    });

    it('lets it begin a new transaction after a rollback', async () => {
      await start();
      shop.bus.on('placed', (id) => shop.heard.push(-id));
      await afterRollback(() => transaction((tx) => place(tx, 1)));
      await expectCommittedAndHeard([1], [-1, 1]);
    });

    it('keeps such a new transaction muted', async () => {
      await start();
      shop.bus.on('placed', (id) => shop.heard.push(-id));
      await afterRollback(() => muted(() => transaction((tx) => place(tx, 1))));
      await expectCommittedAndHeard([1], []);
    });

    it('lets temporary listeners hear such a new transaction', async () => {
      await start();
      const placed = sinon.spy();
      await afterRollback(() => withListeners({ placed }, () => transaction((tx) => place(tx, 1))));
      expect(placed.args).to.eql([[1]]);
    });

    for (const [kind, subscription] of Object.entries({
      a: {},
      'an immediate': { immediate: true, onError() {} },
    })) {
      for (const [fate, end, heard] of [
        ['commits', () => {}, [1]],
        ['fails', fail, []],
      ]) {
        it(`lets ${kind} delivery after the INSERT follow a COMMIT that ${fate}`, async () => {
          const { opened, open } = gate();
          await startWithStep(() => (open(), tick().then(end)), { subscription });
          const leave = () => void opened.then(() => shop.bus.broadcast('placed', 1));
          await Promise.allSettled([transaction(marked(leave))]);
          await drain();
          await expectCommittedAndHeard([], heard);
        });
      }
    }
  });

  it("drops what the library's own hooks broadcast before a COMMIT that fails", async () => {
    await startWithStep(() => shop.bus.broadcastAsync('placed', 2).then(fail));
    await rejection(transaction(marked((tx) => place(tx, 1))));
    await expectCommittedAndHeard([]);
  });

  describe('and blocks:', () => {
    it('muted around it drops its broadcasts', async () => {
      await start();
      await muted(() => transaction((tx) => place(tx, 1)));
      await expectCommittedAndHeard([1], []);
    });

    it('muted within it drops some', async () => {
      await start();
      await transaction((tx) => muted(() => place(tx, 1)).then(() => place(tx, 2)));
      await expectCommittedAndHeard([1, 2], [2]);
    });

    it('a failed deferred around it drops nothing that it committed', async () => {
      await start();
      await rejection(deferred(() => transaction((tx) => place(tx, 1)).then(fail)));
      await expectCommittedAndHeard([1]);
    });

    it('a temporary listener gets its job', async () => {
      await start();
      shop.bus = new Bus();
      await transaction((tx) => withListeners(mailer, { async: shop.outbox }, () => place(tx, 1)));
      await expectCommittedAndHeard([1]);
    });

    it('fakeAsync gets the deliveries, and no row is stored', async () => {
      await start({ relay: false });
      const deliveries = await fakeAsync(() => transaction(placeBoth));
      expect([deliveries.map(({ args }) => args), await rowCount()]).to.eql([[[1], [2]], 0]);
    });

    it('inlineAsync calls the listener, but only after a commit', async () => {
      await startWithStep(fail, { relay: false });
      await inlineAsync(() => rejection(transaction(marked((tx) => place(tx, 1)))));
      await inlineAsync(() => transaction((tx) => place(tx, 2)));
      expect([shop.heard, await rowCount()]).to.eql([[2], 0]);
    });
  });

  describe('and options:', () => {
    it('batch gives one job', async () => {
      await start({ subscription: { batch: true } });
      await transaction(placeBoth);
      await expectCommittedAndHeard([1, 2], [[[1], [2]]]);
    });

    it('once gives one job', async () => {
      await start({ subscription: { once: true } });
      await transaction(placeBoth);
      await expectCommittedAndHeard([1, 2], [1]);
    });

    it('immediate still follows the transaction', async () => {
      await start({ subscription: { immediate: true } });
      await rollBack((tx) => place(tx, 1));
      await transaction((tx) => place(tx, 2));
      await expectCommittedAndHeard([2]);
    });
  });

  describe('keeps its guarantee', () => {
    const logger = { info() {} };
    const WAYS = {
      'behind a LoggerBroadcaster': (outbox) => ({
        async: new LoggerBroadcaster(logger, outbox),
      }),
      "behind a user's async wrapper": (outbox) => ({
        async: {
          broadcast: (delivery) => tick().then(() => outbox.broadcast({ ...delivery })),
          validateDelivery: (delivery) => outbox.validateDelivery({ ...delivery }),
        },
      }),
      'behind a subclass of QueueBroadcaster': (outbox) => {
        const async = Object.create(QueueBroadcaster.prototype);
        async.validate = (listener) => outbox.validate(listener);
        async.validateDelivery = (delivery) => outbox.validateDelivery(delivery);
        async.broadcast = (delivery) => outbox.broadcast(delivery);
        return { async };
      },
      'under a name': (outbox) => (configure({ broadcasters: { async: outbox } }), { async: true }),
      'as the default': (outbox) => (configure({ broadcasters: { default: outbox } }), {}),
    };
    for (const [way, optionsFor] of Object.entries(WAYS)) {
      it(way, async () => {
        let rowsBeforeCommit;
        const countRows = async (tx) => {
          rowsBeforeCommit = (await tx.query(`select id from ${shop.table}`)).rowCount;
        };
        await startWithStep(countRows);
        shop.bus = new Bus().subscribe(mailer, optionsFor(shop.outbox));
        await transaction(marked(placeBoth));
        expect(rowsBeforeCommit).to.equal(1);
        await expectCommittedAndHeard([1, 2]);
      });
    }

    it('by rolling back when a wrapper fails', async () => {
      await start();
      const async = new LoggerBroadcaster({ info: fail }, shop.outbox);
      shop.bus = new Bus().subscribe(mailer, { async, onError() {} });
      expect(await rejection(transaction((tx) => place(tx, 1)))).to.equal(boom);
      await expectCommittedAndHeard([]);
    });
  });

  describe('that something else opens', () => {
    const open = (run) => shop.library.database.transaction(run);
    const via = (work) => shop.outbox.transactionVia(open, work);
    beforeEach(async () => {
      await start();
      shop.bus.on('placed', (id) => shop.heard.push(-id));
    });

    it('tells all listeners, though a deferred block around it fails', async () => {
      await rejection(deferred(() => via((tx) => place(tx, 1)).then(fail)));
      await expectCommittedAndHeard([1], [-1, 1]);
    });

    it('tells none when open rejects after the work', async () => {
      const failing = (run) => open((tx) => run(tx).then(fail));
      await rejection(shop.outbox.transactionVia(failing, (tx) => place(tx, 1)));
      await expectCommittedAndHeard([]);
    });

    it('counts only the last attempt of an open that retries', async () => {
      let attempt = 0;
      const retrying = (run) => open((tx) => run(tx).then(fail)).catch(() => open(run));
      await shop.outbox.transactionVia(retrying, (tx) => place(tx, ++attempt));
      await expectCommittedAndHeard([2], [-2, 2]);
    });

    it("keeps its broadcasts when open calls back in another request's context", async () => {
      const { opened, open: end } = gate();
      let inOtherRequest;
      const other = muted(() => ((inOtherRequest = AsyncResource.bind((step) => step())), opened));
      const callingBack = (run) => open((tx) => inOtherRequest(() => run(tx)));
      await shop.outbox.transactionVia(callingBack, (tx) => place(tx, 1)).finally(end);
      await other;
      await expectCommittedAndHeard([1], [-1, 1]);
    });

    it('passes on what its listeners broadcast, as leftover work of a rollback too', async () => {
      const { opened, open: go } = gate();
      shop.bus.on('noted', () => shop.bus.broadcast('placed', 1));
      let leftover;
      await rollBack(
        () => void (leftover = opened.then(() => via(() => shop.bus.broadcast('noted')))),
      );
      go();
      await leftover;
      await expectCommittedAndHeard([], [-1, 1]);
    });

    it("refuses an open that doesn't await the work", async () => {
      const error = await rejection(shop.outbox.transactionVia(async () => {}, fail));
      expect(error.message).to.contain('the "open" of transactionVia');
    });

    it('refuses an open that is no function', async () => {
      const error = await rejection(shop.outbox.transactionVia(undefined, fail));
      expect(error.message).to.contain('first argument of transactionVia must be a function');
    });
  });

  it('tells no listener when the work of transactionVia hides a failed statement', async () => {
    await start();
    const told = [];
    const bus = new Bus().on('placed', (id) => told.push(id));
    async function work(tx) {
      bus.broadcast('placed', 1);
      await rejection(tx.query('select 1 / 0'));
    }
    // PostgreSQL then turns the COMMIT into a ROLLBACK, and many libraries resolve all the same.
    async function rollBackSilently(run) {
      const rolledBack = shop.library.database.transaction((tx) => run(tx).then(fail));
      const error = await rejection(rolledBack);
      if (error !== boom) throw error;
    }
    await rejection(shop.outbox.transactionVia(rollBackSilently, work));
    expect(told).to.eql([]);
  });

  describe('that transactionVia joins', () => {
    const join = (tx, work) => shop.outbox.transactionVia((run) => run(tx), work);
    const savepoint = (tx) => async (run) => {
      await tx.query('savepoint step');
      return run(tx).catch((error) =>
        tx.query('rollback to savepoint step').then(() => Promise.reject(error)),
      );
    };
    const placeAndFail = (tx) => place(tx, 1).then(fail);
    beforeEach(async () => {
      await start({ relay: false });
      shop.bus.on('placed', (id) => shop.heard.push(-id));
    });
    const expectAllToHear = async (ids) => {
      await shop.outbox.flush();
      await expectCommittedAndHeard(ids, [...ids.map((id) => -id).reverse(), ...ids]);
    };

    it("holds the joined call's broadcasts until its own commit", async () => {
      const work = (tx) => join(tx, (same) => place(same, 1)).then(() => [...shop.heard]);
      expect([await transaction(work), shop.heard]).to.eql([[], [-1]]);
    });

    it("stores the joined call's jobs in its own row", async () => {
      await transaction((tx) => join(tx, (same) => place(same, 1)).then(() => place(tx, 2)));
      expect(await rowCount()).to.equal(1);
    });

    it("drops the joined call's broadcasts when it rolls back", async () => {
      await rollBack((tx) => join(tx, (same) => place(same, 1)));
      await expectAllToHear([]);
    });

    it('keeps the broadcasts of a joined call that threw, whose writes stay', async () => {
      await transaction((tx) => rejection(join(tx, placeAndFail)).then(() => place(tx, 2)));
      await expectAllToHear([1, 2]);
    });

    it('drops the broadcasts of a joined call whose savepoint was undone', async () => {
      await transaction(async (tx) => {
        await rejection(shop.outbox.transactionVia(savepoint(tx), placeAndFail));
        await place(tx, 2);
      });
      await expectAllToHear([2]);
    });
  });

  describe('of a job that times out', () => {
    async function runJob(paid) {
      await start({ relay: false });
      const jobOptions = { timeout: 300, attempts: 1 };
      await queues.busFor({ ledger: { paid } }, { jobOptions }).broadcastAsync('paid');
      queues.work({ ledger: { paid } }, { onFinalFailure() {} });
      await queues.failedJobs(1);
    }
    const untilAborted = () => once(currentJob().signal, 'abort');
    const placeAndHang = (tx) => place(tx, 1).then(never);

    it('rolls back, and rejects with the timeout as its cause', async () => {
      const { opened, open } = gate();
      await runJob(() => transaction(placeAndHang).catch(open));
      expect([(await opened).cause.name, await shop.committed()]).to.eql(['TimeoutError', []]);
    });

    it('commits if it begins after the timeout, as a clean-up does', async () => {
      const { opened, open } = gate();
      await runJob(() =>
        untilAborted().then(() =>
          transaction(async () => void shop.bus.broadcast('placed', 1)).then(open),
        ),
      );
      await opened;
      expect(await rowCount()).to.equal(1);
    });

    it('rolls back if it begins after the timeout, and hangs', async () => {
      const { opened, open } = gate();
      await runJob(() => untilAborted().then(() => transaction(placeAndHang).catch(open)));
      expect([(await opened).cause.name, await shop.committed()]).to.eql(['TimeoutError', []]);
    });
  });

  describe('that is required', () => {
    const ADVICE = 'Wrap the work in outbox.transaction(work)';
    const startRequiring = (subscription = {}) =>
      start({ requireTransaction: true, relay: false, subscription });
    const broadcast = () => void shop.bus.broadcast('placed', 1);

    for (const [where, around] of Object.entries({
      'outside any block': (work) => work(),
      'in a deferred block': deferred,
      'under fakeAsync': fakeAsync,
      'under inlineAsync': inlineAsync,
      'in an independent block of a transaction': (work) =>
        transaction(() => deferred(work, { independent: true })),
    })) {
      it(`has a broadcast throw ${where}, whatever onError says`, async () => {
        await startRequiring({ onError() {} });
        let refusal;
        await around(async () => void (refusal = thrown(broadcast)));
        expect([refusal.message.includes(ADVICE), await rowCount()]).to.eql([true, 0]);
      });
    }

    it('has broadcastAsync reject', async () => {
      await startRequiring();
      expect((await rejection(shop.bus.broadcastAsync('placed', 1))).message).to.contain(ADVICE);
    });

    it('gives the refusal to the onError of a listener that broadcast', async () => {
      await startRequiring();
      const onError = sinon.spy();
      shop.bus.on('noted', broadcast, { onError }).broadcast('noted');
      expect(onError.args[0][0].message).to.contain(ADVICE);
    });

    it('takes a broadcast within a transaction', async () => {
      await startRequiring();
      await transaction(() => deferred(broadcast));
      expect(await rowCount()).to.equal(1);
    });

    for (const batch of [false, true]) {
      it(`takes it under fakeAsync too, with batch: ${batch}`, async () => {
        await startRequiring({ batch });
        expect(await fakeAsync(() => transaction(broadcast))).to.have.length(1);
      });
    }

    it('lets a broadcast be that reaches none of its listeners', async () => {
      await startRequiring();
      expect(() => shop.bus.broadcast('other')).not.to.throw();
      expect(() => muted(broadcast)).not.to.throw();
    });
  });

  describe('of its own', () => {
    it('is awaited by drain', async () => {
      await start({ relay: false });
      shop.bus.broadcast('placed', 1);
      await drain();
      expect(await rowCount()).to.equal(1);
    });

    it('fails with an EnqueueError', async () => {
      await start({ relay: false });
      await shop.execute(`drop table ${shop.table}`);
      const error = await rejection(shop.bus.broadcastAsync('placed', 1));
      expect(error).to.be.instanceOf(EnqueueError);
      expect(error.message).to.contain('outbox.migrate()');
    });

    it('gives no repeat when it is tried again after a lost answer', async () => {
      const { database } = shop.library;
      await start({ relay: false });
      const losingAnswer = {
        ...database,
        transaction: (work) => database.transaction(work).then(fail),
      };
      const bus = new Bus().subscribe(mailer, {
        async: shop.newOutbox({ database: losingAnswer, relay: false }),
      });
      const { delivery } = await rejection(bus.broadcastAsync('placed', 1));
      await shop.newOutbox().broadcast(delivery);
      await expectCommittedAndHeard([], [1]);
    });
  });
});
