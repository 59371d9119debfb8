import { expect } from 'chai';
import { currentJob } from 'earshot/bullmq';
import sinon from 'sinon';
import { describeOnQueues } from '../../support/backend';
import { fail, never, recordingLogger, sleep, until } from '../../support/helpers';
import { gate, range } from '../../support/shop';

describeOnQueues("A worker's close", (queues) => {
  let logger, jobs;
  const untilAborted = () => sleep(60_000, 0, { signal: currentJob().signal });

  /** Starts jobs that are at their last attempt, and resolves with the worker when all are running. */
  async function startJobs(listen, workerOptions = {}, count = 1) {
    [logger, jobs] = [recordingLogger(), []];
    const listeners = { mailer: { placed: () => (jobs.push(currentJob()), listen()) } };
    const bus = queues.busFor(listeners, { jobOptions: { attempts: 1 } });
    await Promise.all(range(count).map(() => bus.broadcastAsync('placed')));
    const worker = queues.work(listeners, { logger, concurrency: count + 2, ...workerOptions });
    await until('they are running', () => jobs.length === count);
    return worker;
  }
  const attemptsOfWaiting = async () =>
    (await queues.raw().getWaiting()).map(({ attemptsMade }) => attemptsMade);

  describe('at its closeTimeout', () => {
    for (const [kind, listen] of Object.entries({
      'ignore their signal': never,
      'throw at their signal': untilAborted,
      'return at their signal': () => untilAborted().catch(() => {}),
    })) {
      it(`puts back the jobs whose listeners ${kind}, uncounted`, async () => {
        const worker = await startJobs(listen, { closeTimeout: 20 }, 3);
        await worker.close();
        expect([await attemptsOfWaiting(), jobs.length]).to.eql([[0, 0, 0], 3]);
      });
    }

    it('aborts the signals, and logs one warning', async () => {
      await (await startJobs(untilAborted, { closeTimeout: 0 })).close();
      expect(jobs[0].signal.reason.message).to.contain('is closing');
      expect(logger.lines.filter((line) => !line.includes('BullMQ'))).to.have.length(1);
    });

    it('lets the next worker make the same attempt', async () => {
      await (await startJobs(never, { closeTimeout: 0 })).close();
      queues.work({ mailer: { placed: () => void jobs.push(currentJob()) } });
      await until('it has run again', () => jobs.length === 2);
      expect(jobs[1]).to.eql(jobs[0]);
    });

    it('stops waiting for an onFinalFailure that hangs', async () => {
      const onFinalFailure = sinon.spy(never);
      const worker = await startJobs(fail, { closeTimeout: 20, onFinalFailure });
      await until('it is called', () => onFinalFailure.called);
      await worker.close();
      expect(logger.lines.at(-1)).to.contain('stops waiting for an onFinalFailure');
    });
  });

  it('lets a job end before the closeTimeout', async () => {
    await (await startJobs(() => sleep(100), { closeTimeout: 60_000 })).close();
    expect(await queues.raw().getJobCountByTypes('waiting', 'active', 'failed')).to.equal(0);
  });

  it('by force ends a wait for the closeTimeout', async () => {
    const worker = await startJobs(never, { closeTimeout: 600_000 });
    await Promise.all([worker.close(), sleep(20).then(() => worker.close(true))]);
    expect(jobs[0].signal.aborted).to.equal(true);
  });

  for (const [order, stop] of Object.entries({
    after: (worker) => Promise.all([worker.close(), worker.cancelAllJobs()]),
    'just before': (worker) => Promise.all([worker.cancelAllJobs(), worker.close()]),
  })) {
    it(`puts back a job that is cancelled ${order} it begins, uncounted`, async () => {
      await stop(await startJobs(untilAborted, {}, 2));
      expect([await attemptsOfWaiting(), jobs.length]).to.eql([[0, 0], 2]);
    });
  }

  it('counts a failure that no cancelling has caused', async () => {
    const closing = gate();
    const worker = await startJobs(() => closing.opened.then(fail));
    await Promise.all([worker.close(), closing.open()]);
    expect(await queues.raw().getFailedCount()).to.equal(1);
  });

  it('is needed for a cancelled job to go uncounted', async () => {
    (await startJobs(untilAborted)).cancelAllJobs();
    expect(await queues.failedJobs(1)).to.have.length(1);
  });

  it('refuses a closeTimeout that is no time', () => {
    expect(() => queues.work({ mailer: {} }, { closeTimeout: '5s' })).to.throw(
      'The option "closeTimeout" must be milliseconds',
    );
  });
});
