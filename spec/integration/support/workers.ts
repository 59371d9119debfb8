import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { carryContext } from 'earshot/context';
import { currentJob } from 'earshot/bullmq';
import sinon from 'sinon';
import { boom, fail, sleep, until } from '../../support/helpers';
import { gate } from '../../support/shop';

const tenant = new AsyncLocalStorage();
const never = () => new Promise(() => {});
const ONCE = { attempts: 1 };

/** The specs of a job's timeout, signal, context and final failure, for either backend. */
export function specifyWorkers(tools) {
  let failures, logged;
  beforeEach(() => {
    failures = [];
    logged = sinon.stub(console, 'error');
  });
  const onFinalFailure = (error, job) =>
    void failures.push({ error, job, tenant: tenant.getStore() });
  const firstFailure = () => until('a job has failed for good', () => failures[0], 30_000);
  const logs = () => logged.args.map((args) => args.join(' '));
  const carryTenant = () => tools.closing({ close: carryContext({ tenant }) });

  /** Queues one job for this listener, and starts a worker. */
  async function runJob(a, jobOptions = {}, workerOptions = {}) {
    const listeners = { one: { a } };
    const bus = tools.busFor(listeners, { jobOptions });
    await bus.broadcastAsync('a', new Date(7));
    return { bus, worker: tools.work(listeners, { onFinalFailure, ...workerOptions }) };
  }

  describe('a timeout', () => {
    it('fails the attempt with an error that names the listener', async () => {
      await runJob(never, { timeout: 50, ...ONCE });
      const [job] = await tools.failedJobs(1);
      expect(job.failedReason).to.equal('The listener "one.a" timed out after 50 ms.');
    });

    it('is retried, on a worker that goes on', async () => {
      const done = sinon.spy();
      await runJob(() => (currentJob().attempt < 3 ? never() : done()), {
        timeout: 50,
        backoff: 1,
      });
      await until('the third attempt has run', () => done.called);
      expect(failures).to.eql([]);
    });

    it('lets the worker close', async () => {
      const begun = gate();
      const { worker } = await runJob(() => (begun.open(), never()), { timeout: 200, ...ONCE });
      await begun.opened;
      await worker.close();
      expect(await tools.raw().getFailedCount()).to.equal(1);
    });

    for (const timeout of [0, Infinity, 60_000]) {
      it(`of ${timeout} leaves a listener its time`, async () => {
        const { worker } = await runJob(() => sleep(50), { timeout, ...ONCE });
        await new Promise((resolve) => worker.on('completed', resolve));
        expect(failures).to.eql([]);
      });
    }

    it('stands though the listener then succeeds', async () => {
      const ended = gate();
      await runJob(() => firstFailure().then(ended.open), { timeout: 50, ...ONCE });
      await ended.opened;
      await sleep(50);
      expect([await tools.raw().getFailedCount(), logs()]).to.eql([1, []]);
    });

    it("leaves the listener's later error to the worker's 'error' event", async () => {
      const { worker } = await runJob(() => firstFailure().then(fail), { timeout: 50, ...ONCE });
      const error = await new Promise((resolve) => worker.on('error', resolve));
      expect(error).to.include({
        message: 'The listener "one.a" failed after its timeout.',
        cause: boom,
      });
    });

    it('is the only error of a listener that stops at the signal', async () => {
      await runJob(() => sleep(60_000, 0, { signal: currentJob().signal }), {
        timeout: 50,
        ...ONCE,
      });
      expect((await firstFailure()).error.name).to.equal('TimeoutError');
      expect(logs()).to.eql([]);
    });

    it('that is missing has a listener logged after five minutes', async () => {
      const [setTimeout, done] = [sinon.spy(globalThis, 'setTimeout'), gate()];
      await runJob(() => done.opened);
      const [onTime] = await until('it is timed', () =>
        setTimeout.args.find(([, ms]) => ms === 300_000),
      );
      onTime();
      done.open();
      expect(logs()).to.have.length(1);
      expect(logs()[0]).to.match(/"one.a".*five minutes.*"timeout"/);
    });
  });

  describe('the signal', () => {
    async function start(jobOptions, workerOptions) {
      const [begun, done] = [gate(), gate()];
      const listen = () => (begun.open(currentJob()), done.opened);
      const { worker } = await runJob(listen, jobOptions, workerOptions);
      tools.closing({ close: done.open });
      return { worker: worker.on('error', () => {}), job: await begun.opened };
    }

    it('is not aborted at first, nor enumerable', async () => {
      const { job } = await start();
      expect([job.signal.aborted, Object.keys(job)]).to.eql([
        false,
        ['id', 'attempt', 'maxAttempts'],
      ]);
    });

    it('has aborted at the timeout, though it is read only then', async () => {
      const { job } = await start({ timeout: 50, ...ONCE });
      const { error } = await firstFailure();
      expect(job.signal.reason).to.equal(error);
    });

    it("aborts at cancelJob, by BullMQ's id", async () => {
      const { worker, job } = await start();
      const [{ id }] = await tools.raw().getActive();
      expect([worker.cancelJob('other'), worker.cancelJob(id, 'why'), job.signal.reason]).to.eql([
        false,
        true,
        'why',
      ]);
    });

    it("aborts at cancelJob, by currentJob's id", async () => {
      const { worker, job } = await start();
      worker.cancelJob(job.id);
      expect(job.signal.aborted).to.equal(true);
    });

    it('aborts at cancelAllJobs', async () => {
      const { worker, job } = await start();
      worker.cancelAllJobs();
      expect(job.signal.aborted).to.equal(true);
    });

    it('aborts when the worker is closed by force', async () => {
      const { worker, job } = await start();
      await worker.close(true);
      expect(job.signal.reason.message).to.contain('has lost this job');
    });

    it('aborts when another worker has taken the job over', async () => {
      const { job } = await start(
        {},
        { lockDuration: 100, lockRenewTime: 3000, skipStalledCheck: true },
      );
      tools.work({ one: { a() {} } }, { stalledInterval: 100 });
      await until('it aborts', () => job.signal.aborted, 30_000);
      expect(job.signal.reason.message).to.contain('has lost this job');
    });
  });

  describe('onFinalFailure', () => {
    it('is called once, after the last attempt, in place of the log', async () => {
      let id;
      await runJob(() => (({ id } = currentJob()), fail()), { attempts: 3, backoff: 1 });
      await firstFailure();
      const job = { id, listener: 'one', method: 'a', event: 'a', args: [new Date(7)] };
      expect([failures, logs()]).to.eql([[{ error: boom, job, tenant: undefined }], []]);
    });

    it('may return a revoked Proxy', async () => {
      const { proxy, revoke } = Proxy.revocable({}, {});
      revoke();
      const returnProxy = (error, job) => (onFinalFailure(error, job), proxy);
      const { worker } = await runJob(fail, ONCE, { onFinalFailure: returnProxy });
      await firstFailure();
      await worker.close();
      expect(logs()).to.eql([]);
    });

    it("runs in the job's context", async () => {
      carryTenant();
      await tenant.run('acme', () => runJob(fail, ONCE));
      expect((await firstFailure()).tenant).to.equal('acme');
    });

    it('is called for a job that stalls once too often', async () => {
      const [begun, done] = [gate(), gate()];
      const stalling = { lockDuration: 100, stalledInterval: 100, maxStalledCount: 0 };
      const { worker } = await runJob(() => (begun.open(), done.opened), {}, stalling);
      tools.closing({ close: done.open });
      await begun.opened;
      await worker.close(true);
      tools.work({ one: { a: fail } }, { onFinalFailure, ...stalling });
      const { error, job } = await firstFailure();
      expect([error.message, job.args]).to.eql([
        'job stalled more than allowable limit',
        [new Date(7)],
      ]);
    });

    const stored = { version: 1, id: 'x', listener: 'one', method: 'a', event: 'a', args: [7] };
    const UNREADABLE = {
      'broken arguments': [
        { ...stored, args: '{' },
        { listener: 'one', args: undefined },
      ],
      'an unknown method': [
        { ...stored, method: 'b' },
        { method: 'b', args: [7] },
      ],
      'a later format': [
        { ...stored, version: 2 },
        { id: 'x', args: undefined },
      ],
      'a broken context': [
        { ...stored, context: 7 },
        { id: 'x', args: [7] },
      ],
      "data that isn't earshot's": [null, { listener: '', args: undefined }],
    };
    for (const [what, [data, expected]] of Object.entries(UNREADABLE)) {
      it(`is called for a job with ${what}`, async () => {
        await tools.busFor({ one: { a() {} } }).broadcastAsync('a');
        await tools.raw().add('one.a', data);
        tools.work({ one: { a() {} } }, { onFinalFailure });
        expect((await firstFailure()).job).to.deep.include(expected);
      });
    }

    it('has its own error logged, beside that of the job', async () => {
      await runJob(fail, ONCE, { onFinalFailure: () => Promise.reject(new Error('odd')) });
      await until('it is logged', () => logged.called);
      expect(logs()[0]).to.match(/onFinalFailure.*odd.*boom/);
    });

    it('is awaited by close', async () => {
      const [called, ended] = [gate(), sinon.spy()];
      const slowly = () => (called.open(), sleep(100).then(ended));
      const { worker } = await runJob(fail, ONCE, { onFinalFailure: slowly });
      await called.opened;
      await worker.close();
      expect(ended.called).to.equal(true);
    });
  });

  describe("a job's context", () => {
    let seen;
    const listeners = { one: { a: () => void seen.push(tenant.getStore()) } };
    const seenBy = (count) => until('the jobs have run', () => seen.length === count && seen);
    beforeEach(() => (seen = []));

    const STARTS = {
      'was started': () => tools.work(listeners),
      'was run': () => void tools.work(listeners, { autorun: false }).run(),
    };
    for (const [how, start] of Object.entries(STARTS)) {
      it(`is not that in which its worker ${how}`, async () => {
        await tools.busFor(listeners).broadcastAsync('a');
        tenant.run('starter', start);
        expect(await seenBy(1)).to.eql([undefined]);
      });
    }

    it('is not what an earlier job entered', async () => {
      const entering = { one: { a: () => (listeners.one.a(), tenant.enterWith('earlier')) } };
      const bus = tools.busFor(entering);
      for (const _job of [1, 2, 3]) await bus.broadcastAsync('a');
      tools.work(entering);
      expect(await seenBy(3)).to.eql([undefined, undefined, undefined]);
    });

    it('is what was carried, or undefined', async () => {
      carryTenant();
      const bus = tools.busFor(listeners);
      const values = ['a\0', undefined, new Map([[1, 2n]])];
      for (const value of values) await tenant.run(value, () => bus.broadcastAsync('a'));
      tools.work(listeners);
      expect(await seenBy(3)).to.eql(values);
    });

    it('is waited for, if the worker lacks its name', async () => {
      const undo = carryContext({ tenant });
      const bus = tools.busFor(listeners, { jobOptions: { backoff: 50, attempts: 1000 } });
      await tenant.run('acme', () => bus.broadcastAsync('a')).finally(undo);
      tools.work(listeners);
      await until('it is logged', () => logged.called);
      carryTenant();
      expect([await seenBy(1), logs()[0].includes('the context "tenant"')]).to.eql([
        ['acme'],
        true,
      ]);
    });
  });

  it('a stranded job is logged at its first attempt, and not for each job', async () => {
    const bus = tools.busFor({ one: { oldName() {} } }, { jobOptions: { backoff: 60_000 } });
    for (const _job of [1, 2, 3]) await bus.broadcastAsync('oldName');
    tools.work({ one: { newName() {} } });
    const raw = tools.raw();
    await until('all have been tried', async () => (await raw.getDelayedCount()) === 3);
    expect(logs()).to.have.length(1);
    expect(logs()[0]).to.contain('Unknown method "oldName"');
  });
}
