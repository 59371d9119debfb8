import { expect } from 'chai';
import { Bus } from 'earshot';
import { EnqueueError } from 'earshot/bullmq';
import sinon from 'sinon';
import { useBackend } from '../support/backend';
import { boom, fail, tick } from '../support/helpers';
import { gate } from '../support/shop';

const queueOptions = { timeout: 10_000 };
const STEP_LIMIT = 4 * queueOptions.timeout;

describe("The outbox's time limit", () => {
  const { shop } = useBackend();
  const broadcast = () => void shop.bus.broadcast('placed', 1);
  let steps, stall;

  /** An adapter with no database. It notes each step, and waits at the one that `stall` names. */
  const database = {
    dialect: 'postgres',
    async transaction(work) {
      await step('begin');
      await work({}).then(
        () => step('commit'),
        (error) => step('rollback').then(() => Promise.reject(error)),
      );
    },
    query: (_tx, { sql }) => step(sql.split(' ')[0]).then(() => []),
  };
  async function step(name) {
    steps.push(name);
    if (name === stall.step) await stall.opened;
  }

  beforeEach(() => {
    [steps, stall] = [[], gate()];
    shop.outbox = shop.newOutbox({ database, relay: false, queueOptions });
    shop.bus = new Bus().subscribe(shop.mailer, { async: shop.outbox });
  });
  afterEach(() => stall.open());

  /** How the call has ended after so much fake time: its error, 'resolved' or 'pending'. */
  async function endingAfter(milliseconds, call) {
    const toFake = ['setTimeout', 'clearTimeout'];
    const clock = sinon.useFakeTimers({ toFake, shouldClearNativeTimers: true });
    let ending = 'pending';
    call().then(
      () => (ending = 'resolved'),
      (error) => (ending = error),
    );
    await clock.tickAsync(milliseconds).finally(() => clock.restore());
    return ending;
  }

  function endingOfStall(name, call, milliseconds = 2 * STEP_LIMIT) {
    stall.step = name;
    return endingAfter(milliseconds, call);
  }
  const transaction = () => shop.outbox.transaction(broadcast);

  for (const [name, advice] of Object.entries({
    begin: 'a connection that its caller holds',
    insert: 'Look for a lock',
    commit: 'may or may not commit',
  })) {
    it(`fails a transaction whose ${name} gets no answer`, async () => {
      expect(String(await endingOfStall(name, transaction))).to.contain(advice);
    });

    it(`is not reached early at the ${name}`, async () => {
      expect(await endingOfStall(name, transaction, STEP_LIMIT - 1)).to.equal('pending');
    });
  }

  it("gives the work's own error when the rollback gets no answer", async () => {
    expect(await endingOfStall('rollback', () => shop.outbox.transaction(fail))).to.equal(boom);
  });

  for (const name of ['begin', 'insert']) {
    it(`rolls back when the ${name} is answered too late`, async () => {
      await endingOfStall(name, transaction);
      stall.open();
      await tick();
      expect(steps.at(-1)).to.equal('rollback');
    });
  }

  it("doesn't count the time of the work itself", async () => {
    const work = () => new Promise((resolve) => setTimeout(resolve, 10 * STEP_LIMIT));
    const ending = await endingAfter(11 * STEP_LIMIT, () => shop.outbox.transaction(work));
    expect(ending).to.equal('resolved');
  });

  it('fails a broadcast outside any transaction with an EnqueueError', async () => {
    const ending = await endingOfStall('begin', () => shop.bus.broadcastAsync('placed', 1));
    expect(ending).to.be.instanceOf(EnqueueError);
  });

  for (const method of ['migrate', 'verify', 'backlog', 'flush']) {
    it(`fails ${method} when no connection comes`, async () => {
      const ending = await endingOfStall('begin', () => shop.outbox[method]());
      expect(String(ending)).to.contain('a connection that its caller holds');
    });
  }

  it("is also set on the server, for the outbox's own statements", async () => {
    const real = shop.library.database;
    let limit;
    async function query(tx, statement) {
      if (statement.sql.includes('count(*)'))
        limit = (await tx.query('show statement_timeout')).rows[0].statement_timeout;
      return real.query(tx, statement);
    }
    await shop.start({ database: { ...real, query }, relay: false, queueOptions });
    await shop.outbox.backlog();
    expect(limit).to.equal('30s');
  });
});
