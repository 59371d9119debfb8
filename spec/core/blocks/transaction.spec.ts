import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, deferred, inline } from '../../../lib';
import { core } from '../../../lib/core/operations';
import { boom, fail, journal, rejection, thrown } from '../../support/helpers';

describe('A transaction', () => {
  const transactional = { broadcast: inline.broadcast };
  let log, say, bus;
  beforeEach(() => {
    ({ log, say } = journal());
    bus = new Bus().on('a', say('other'));
    bus.on('a', say('transactional'), { broadcaster: transactional });
  });

  /** Begins a transaction, runs the work in it, and makes its transactional deliveries. */
  function tryOnce(scope, work = () => bus.broadcast('a')) {
    const transaction = scope.begin();
    return transaction.run(async () => {
      await work(transaction);
      await transaction.deliverTransactional((broadcaster) => broadcaster === transactional);
    });
  }
  const transact = (work) => core.withTransactionScope((scope) => tryOnce(scope, work));

  it('makes the transactional deliveries before its end, and the others after', async () => {
    await core.withTransactionScope((scope) => tryOnce(scope).then(say('end')));
    expect(log).to.eql(['transactional', 'end', 'other']);
  });

  it('drops what it held before a retry', async () => {
    await core.withTransactionScope((scope) => tryOnce(scope).then(() => tryOnce(scope)));
    expect(log).to.eql(['transactional', 'transactional', 'other']);
  });

  it("keeps a transactional delivery's error from onError", async () => {
    const onError = sinon.spy();
    bus.on('a', fail, { broadcaster: transactional, onError });
    expect(await rejection(transact())).to.equal(boom);
    expect(onError.callCount).to.equal(0);
  });

  it('gives a once subscription back, once, when it rolls back', async () => {
    bus.once('b', say('once'), { broadcaster: transactional });
    const work = () => bus.broadcast('b');
    await rejection(core.withTransactionScope((scope) => tryOnce(scope, work).then(fail)));
    expect(bus.listeners('b')).to.have.length(1);
  });

  it('is not current around the release of an independent block', async () => {
    const note = () => log.push(core.visibleTransactions().length);
    bus.on('b', note);
    await transact(() => {
      note();
      deferred(() => bus.broadcast('b'), { independent: true });
    });
    expect(log).to.eql([1, 0]);
  });

  it('goes from open through committing to committed', async () => {
    let transaction;
    await transact((current) => {
      transaction = current;
      log.push(transaction.state);
      transaction.sealJobs();
      log.push(transaction.state);
    });
    expect([...log, transaction.state]).to.eql(['open', 'committing', 'committed']);
  });

  it("can't commit without a job whose error was caught", async () => {
    const work = (transaction) => {
      thrown(() => transaction.addJob(fail));
      transaction.sealJobs();
    };
    expect(await rejection(transact(work))).to.equal(boom);
  });
});
