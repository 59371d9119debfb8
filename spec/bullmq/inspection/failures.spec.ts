import { Job } from 'bullmq';
import { expect } from 'chai';
import { Bus } from 'earshot';
import { currentJob } from 'earshot/bullmq';
import sinon from 'sinon';
import { describeOnQueues } from '../../support/backend';
import { fail, recordingLogger, rejection, sleep, toArray, until } from '../../support/helpers';
import { gate, range } from '../../support/shop';

const HOUR = 3_600_000;
const FOR_GOOD = { attempts: 1 };
const FOR_AN_HOUR = { attempts: 3, backoff: HOUR };

describeOnQueues("A broadcaster's failures", (queues) => {
  let behave, queue, worker, runs;
  const run = (...args) => (runs.push({ ...currentJob() }), behave(...args));
  const listeners = { mailer: { placed: run, paid: run }, billing: { placed: run } };
  const list = (filter?) => toArray(queue.failures(filter));
  const untilListed = (count) =>
    until('the jobs have failed', async () => (await list()).length === count && list());

  function start(jobOptions, more = {}) {
    queue = queues.broadcaster(listeners, { jobOptions, ...more });
    worker = queues.work(listeners, { logger: recordingLogger(), concurrency: 5 });
  }
  const send = (listener, event, ...args) =>
    new Bus().subscribe(listeners[listener], { async: queue }).broadcastAsync(event, ...args);
  async function failOne(jobOptions, thrown?) {
    if (thrown !== undefined) behave = () => Promise.reject(thrown);
    start(jobOptions);
    await send('mailer', 'placed', new Date(7));
    return (await untilListed(1))[0];
  }
  beforeEach(() => {
    behave = fail;
    runs = [];
  });

  it('describe a job that has failed for good', async () => {
    expect(await failOne(FOR_GOOD)).to.deep.include({
      id: runs[0].id,
      listener: 'mailer',
      method: 'placed',
      event: 'placed',
      args: [new Date(7)],
      attempts: 1,
      nextAttempt: undefined,
    });
  });

  it("give the next attempt's time, counted from the end of the last", async () => {
    let failedAt;
    behave = () => sleep(200).then(() => ((failedAt = Date.now()), fail()));
    const { nextAttempt } = await failOne(FOR_AN_HOUR);
    expect(nextAttempt.getTime() - HOUR).to.be.within(failedAt, Date.now());
  });

  it('leave out a job that is only delayed', async () => {
    start({ delay: HOUR });
    await send('mailer', 'placed');
    expect(await list()).to.eql([]);
  });

  it('include those of every queue', async () => {
    const mail = queues.otherQueue('mail');
    start(FOR_GOOD, { queueFor: { mailer: mail } });
    queues.work(listeners, { queue: mail, logger: recordingLogger() });
    await Promise.all([send('mailer', 'placed'), send('billing', 'placed')]);
    expect((await untilListed(2)).map(({ listener }) => listener)).to.eql(['billing', 'mailer']);
  });

  it("include a job whose data isn't earshot's", async () => {
    start(FOR_GOOD);
    await queues.raw().add('other', null);
    expect((await untilListed(1))[0]).to.include({ listener: '', args: undefined });
  });

  it('include a job that an earlier release has failed', async () => {
    queue = queues.broadcaster(listeners);
    const data = { version: 1, listener: 'mailer', method: 'placed', event: 'placed', args: [7] };
    const { id } = await queues.raw().add('mailer.placed', data, FOR_AN_HOUR);
    const manual = queues.work(listeners, { autorun: false });
    const job = await manual.getNextJob('token');
    await job.moveToFailed(new RangeError('old'), 'token');
    const [failure] = await list();
    expect([failure.id, failure.args, String(failure.error)]).to.eql([id, [7], 'RangeError: old']);
    expect(failure.nextAttempt).to.eql(new Date(job.processedOn + HOUR));
  });

  describe('are filtered', () => {
    beforeEach(async () => {
      start(FOR_GOOD);
      await Promise.all([
        send('mailer', 'placed'),
        send('mailer', 'paid'),
        send('billing', 'placed'),
      ]);
      await untilListed(3);
    });
    const namesOf = async (filter) =>
      (await list(filter)).map(({ listener, method }) => `${listener}.${method}`).sort();

    it('by listener', async () => {
      expect(await namesOf({ listener: 'mailer' })).to.eql(['mailer.paid', 'mailer.placed']);
    });

    it('by method', async () => {
      expect(await namesOf({ method: 'placed' })).to.eql(['billing.placed', 'mailer.placed']);
    });

    it("by a listener's new name", async () => {
      queue = queues.broadcaster({ invoices: listeners.billing, ...listeners });
      expect(await namesOf({ listener: 'invoices' })).to.eql(['billing.placed']);
    });

    it('by a method that no listener has, with a warning', async () => {
      const warn = sinon.stub(console, 'warn');
      const method = `gone${Date.now()}`;
      expect(await namesOf({ method })).to.eql([]);
      expect(warn.args.join()).to.contain(`No listener has the method "${method}"`);
    });

    it('by a listener that is gone, with a warning', async () => {
      const warn = sinon.stub(console, 'warn');
      const gone = { [queues.otherQueue('gone')]: {} };
      queue = queues.broadcaster(gone);
      expect(await namesOf({ listener: 'billing' })).to.eql(['billing.placed']);
      expect(warn.args.join()).to.contain('"billing" is not among');
    });
  });

  for (const [filter, message] of [
    [{ listener: 'maler' }, 'Did you mean "mailer"?'],
    [{ listner: 'mailer' }, 'Did you mean "listener"?'],
    [{ listener: listeners.mailer }, 'must be a non-empty string'],
    ['mailer', 'must be a plain object'],
  ]) {
    it(`refuse a wrong filter at the call: ${message}`, () => {
      expect(() => queues.broadcaster(listeners).failures(filter)).to.throw(TypeError, message);
    });
  }

  describe('give an error', () => {
    it('with its name, message and stack', async () => {
      const thrown = new TypeError('no template');
      const { error } = await failOne(FOR_GOOD, thrown);
      expect(error).to.include({ name: 'TypeError', message: 'no template', stack: thrown.stack });
    });

    it('with its causes', async () => {
      const cause = new Error('refused', { cause: 'port 25' });
      const { error } = await failOne(FOR_AN_HOUR, new Error('no mail', { cause }));
      expect(error.stack).to.contain(`Caused by: ${cause.stack}\nCaused by: "port 25"`);
    });

    it('with a reason, for an AggregateError that has no message', async () => {
      const thrown = new AggregateError([new Error('on IPv6'), new Error('on IPv4')]);
      const { error } = await failOne(FOR_GOOD, thrown);
      expect(error.message).to.equal('AggregateError; caused by: on IPv6; caused by: on IPv4');
    });

    it('whose cause has text that PostgreSQL refuses', async () => {
      const { error } = await failOne(FOR_GOOD, new Error('a', { cause: new Error('\0\ud800') }));
      expect(error.stack).to.contain('\\0\\ud800');
    });

    it("and leave the listener's own to the worker's 'failed' event", async () => {
      const thrown = Object.freeze(new AggregateError([new Error('a')]));
      behave = () => Promise.reject(thrown);
      start(FOR_GOOD);
      const failed = new Promise((resolve) => worker.on('failed', (_job, error) => resolve(error)));
      await send('mailer', 'placed');
      expect(await failed).to.equal(thrown);
    });
  });

  describe('retry', () => {
    async function nextRunAfterRetry(jobOptions) {
      const failure = await failOne(jobOptions);
      behave = () => {};
      await failure.retry();
      return until('it has run', () => runs[1]);
    }

    it('a job that has failed for good, with fresh attempts and the same id', async () => {
      expect(await nextRunAfterRetry(FOR_GOOD)).to.eql(runs[0]);
    });

    it('a job that waits for its next attempt, at once', async () => {
      expect(await nextRunAfterRetry(FOR_AN_HOUR)).to.include({ id: runs[0].id, attempt: 2 });
    });

    it('a job that has failed for good since it was listed', async () => {
      const failure = await failOne({ attempts: 2, backoff: HOUR });
      await failure.retry();
      await queues.failedJobs(1);
      await failure.retry();
      expect(await until('it has run', () => runs[2])).to.include({ attempt: 1 });
    });

    it('a job once, though two operators ask at once', async () => {
      const failure = await failOne(FOR_GOOD);
      await worker.close();
      await Promise.all([failure.retry(), failure.retry()]);
      expect((await queue.counts())[0]).to.include({ waiting: 1, failed: 0 });
    });

    it("with the server's error, if that refuses", async () => {
      const failure = await failOne(FOR_AN_HOUR);
      sinon.stub(Job.prototype, 'promote').rejects(new Error('READONLY'));
      expect((await rejection(failure.retry())).message).to.equal('READONLY');
    });

    it('no job that was discarded', async () => {
      const failure = await failOne(FOR_GOOD);
      await failure.discard();
      expect((await rejection(failure.retry())).message).to.contain('is discarded');
    });
  });

  describe('discard', () => {
    for (const [kind, jobOptions] of Object.entries({ final: FOR_GOOD, waiting: FOR_AN_HOUR })) {
      it(`a ${kind} job, also twice`, async () => {
        const failure = await failOne(jobOptions);
        await failure.discard();
        await failure.discard();
        expect((await queue.counts())[0]).to.include({ waiting: 0, delayed: 0, failed: 0 });
      });
    }

    it('no job that is running', async () => {
      const [failure, done] = [await failOne(FOR_GOOD), gate()];
      behave = () => done.opened;
      await failure.retry();
      await until('it runs', () => runs[1]);
      const error = await rejection(failure.discard()).finally(done.open);
      expect(error.message).to.contain('locked by another worker');
    });
  });

  it('list each job once, though it fails again while the loop retries', async () => {
    start(({ args }) => ({ attempts: args[0] % 2 ? 1 : 2, backoff: HOUR }));
    await Promise.all(range(60).map((id) => send('mailer', 'placed', id)));
    await untilListed(60);
    const seen = [];
    for await (const job of queue.failures()) {
      seen.push(job.args[0]);
      await job.retry();
    }
    expect(seen).to.have.members(range(60));
  });
});
