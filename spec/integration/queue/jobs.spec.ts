import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { Bus, deferred, drain } from 'earshot';
import { currentJob } from 'earshot/bullmq';
import { immerable, produce } from 'immer';
import sinon from 'sinon';
import { resolveConfig } from '../../../lib/bullmq/options/common';
import { JobBuilder } from '../../../lib/bullmq/job-builder';
import { Producer } from '../../../lib/bullmq/producer';
import { boom, fail, rejection, sleep, tick, until } from '../../support/helpers';
import { Money } from '../../support/job-arguments';
import { specifyFailures } from '../support/failures';
import { useRedisQueue } from '../support/suites';
import { specifyWorkers } from '../support/workers';

describe('earshot/bullmq and its jobs', () => {
  const tools = useRedisQueue();
  const { work, busFor, broadcaster, closing, raw, failedJobs, options } = tools;
  const QUICK = { jobOptions: { attempts: 3, backoff: 1 } };

  describe('on a worker,', () => specifyWorkers(tools));

  describe('currentJob', () => {
    let seen;
    const note = async () => void seen.push((await tick(), currentJob()));
    const seenCount = (count) => until('the listeners have run', () => seen.length >= count);
    beforeEach(() => (seen = []));

    it('has one id at each attempt, and counts them from 1', async () => {
      const listeners = { flaky: { a: () => note().then(fail) } };
      await busFor(listeners, QUICK).broadcastAsync('a');
      work(listeners).on('failed', () => {});
      await seenCount(3);
      const { id } = seen[0];
      expect(seen).to.eql([1, 2, 3].map((attempt) => ({ id, attempt, maxAttempts: 3 })));
    });

    it('has another id for each delivery, also under one jobId and after Redis was emptied', async () => {
      const listeners = { one: { a: note } };
      const bus = busFor(listeners, { jobOptions: () => ({ jobId: 'same' }) });
      const worker = work(listeners);
      for (let i = 0; i < 2; i++) {
        await Promise.all([
          new Promise((resolve) => worker.once('completed', resolve)),
          bus.broadcastAsync('a'),
        ]);
        tools.redis.command('flushall');
      }
      expect(seen[0].id).to.be.a('string').and.not.equal(seen[1].id);
    });

    it('keeps the id when a delivery is sent again after a timeout', async () => {
      const listeners = { one: { a: note } };
      const queue = broadcaster(listeners, { timeout: 300 });
      const bus = new Bus().subscribe(listeners.one, { async: queue });
      await until('it is connected', () =>
        bus.broadcastAsync('a').then(
          () => true,
          () => false,
        ),
      );
      tools.redis.signal('SIGSTOP');
      const { delivery } = await rejection(bus.broadcastAsync('a')).finally(() =>
        tools.redis.signal('SIGCONT'),
      );
      await queue.broadcast(delivery);
      work(listeners);
      await seenCount(3);
      expect(seen[1].id).to.equal(seen[2].id).and.not.equal(seen[0].id);
    });

    it('is not mixed up between jobs that run at once', async () => {
      const a = async () => {
        const before = currentJob();
        await sleep(20);
        seen.push(currentJob() === before && before.id);
      };
      const listeners = { one: { a }, two: { a } };
      await busFor(listeners).broadcastAsync('a');
      work(listeners, { concurrency: 2 });
      await seenCount(2);
      expect(new Set(seen.filter(Boolean)).size).to.equal(2);
    });

    it("is undefined inline, in the worker's events, and once the listener has ended", async () => {
      const listeners = { one: { a: () => void setTimeout(note, 20) } };
      await busFor(listeners).on('a', note).broadcastAsync('a');
      work(listeners).on('completed', note);
      await seenCount(3);
      expect(seen).to.eql([undefined, undefined, undefined]);
    });

    it("gives BullMQ's id for a job without one of its own", async () => {
      const { id } = await raw().add('one.a', {
        version: 1,
        listener: 'one',
        method: 'a',
        event: 'a',
        args: [],
      });
      work({ one: { a: note } });
      await seenCount(1);
      expect(seen).to.eql([{ id, attempt: 1, maxAttempts: 1 }]);
    });
  });

  describe('that fail', () => {
    const listeners = { bad: { a: fail } };
    let logged;
    beforeEach(() => (logged = sinon.stub(console, 'error')));

    specifyFailures(tools);

    it('are logged as an error once, when they fail for good', async () => {
      await busFor(listeners, QUICK).broadcastAsync('a');
      work(listeners);
      await failedJobs(1);
      await until('it is logged', () => logged.called);
      const [[entry], ...others] = logged.args;
      expect(entry.message).to.match(/"bad.a" with the id .* failed for good/);
      expect([entry.cause, others]).to.eql([boom, []]);
    });

    it("go to the worker's own listener instead, with the very error", async () => {
      const failed = sinon.spy();
      await busFor(listeners, QUICK).broadcastAsync('a');
      work(listeners).on('failed', failed);
      await until('it has failed three times', () => failed.calledThrice);
      expect([logged.called, failed.lastCall.args[1] === boom]).to.eql([false, true]);
    });

    for (const [what, settings] of Object.entries({
      lacks: {},
      'has a failing': { backoffStrategy: fail },
    })) {
      it(`are retried by a worker that ${what} strategy for their backoff`, async () => {
        await busFor(listeners, {
          jobOptions: { attempts: 2, backoff: { type: 'polite' } },
        }).broadcastAsync('a');
        work(listeners, { settings });
        expect((await failedJobs(1))[0].attemptsMade).to.equal(2);
        expect(logged.firstCall.lastArg.message).to.contain('The backoff "polite" failed');
      });
    }

    it("are retried by the worker's own strategy", async () => {
      const backoffStrategy = sinon.stub().returns(1);
      await busFor(listeners, {
        jobOptions: { attempts: 2, backoff: { type: 'polite' } },
      }).broadcastAsync('a');
      work(listeners, { settings: { backoffStrategy } });
      await failedJobs(1);
      sinon.assert.calledOnceWithMatch(backoffStrategy, 1, 'polite', boom);
    });
  });

  describe('in a rolling deploy', () => {
    // A job that a worker can't run is logged.
    beforeEach(() => sinon.stub(console, 'error'));

    const coded = (decode) => ({ Money: { type: Money, encode: ({ cents }) => cents, decode } });
    const types = coded((cents) => new Money(cents));
    const OLD_WORKERS = {
      method: { listeners: { mailer: { other() {} } }, types },
      listener: { listeners: { other: { paid() {} } }, types },
      class: { listeners: { mailer: { paid() {} } } },
      'way to decode': { listeners: { mailer: { paid() {} } }, types: coded(fail) },
    };
    for (const [lacking, old] of Object.entries(OLD_WORKERS)) {
      it(`pass an old worker without the ${lacking}, to reach a new one`, async () => {
        const [failed, paid] = [sinon.spy(), sinon.spy()];
        const listeners = { mailer: { paid } };
        const bus = busFor(listeners, { types, jobOptions: { attempts: 100, backoff: 20 } });
        for (let i = 0; i < 20; i++) await bus.broadcastAsync('paid', new Money(i));
        work(old.listeners, old).on('failed', failed);
        await until('the old worker has had some', () => failed.callCount > 5);
        work(listeners, { types });
        await until('all are handled', () => paid.callCount === 20, 20_000);
      });
    }
  });

  describe('when the worker closes', () => {
    let started, finished;
    const slowly = () => (started(), sleep(400).then(finished));
    beforeEach(() => ([started, finished] = [sinon.spy(), sinon.spy()]));

    async function running(a) {
      const listeners = { slow: { a } };
      await busFor(listeners).broadcastAsync('a');
      const worker = work(listeners, { timeout: 100 });
      await until('the listener runs', () => started.called);
      return worker;
    }

    it('are waited for after a pause that did not wait', async () => {
      const worker = await running(slowly);
      await worker.pause(true);
      await worker.close();
      expect([finished.callCount, await raw().getJobCountByTypes()]).to.eql([1, 0]);
    });

    it('are waited for by each of two calls', async () => {
      const worker = await running(slowly);
      void worker.close();
      await worker.close();
      sinon.assert.calledOnce(finished);
    });

    it('are waited for with what they hand to the background, and that in turn', async () => {
      const bus = new Bus().on(
        'next',
        () => sleep(200, started()).then(() => bus.broadcast('last')),
        { async: true },
      );
      bus.on('last', slowly, { async: true });
      await (await running(() => void bus.broadcast('next'))).close();
      sinon.assert.calledOnce(finished);
    });

    it("are waited for, but the process's other background work isn't", async () => {
      let finish;
      new Bus()
        .on('a', () => new Promise((resolve) => (finish = resolve)), { async: true })
        .broadcast('a');
      await (await running(slowly)).close();
      finish();
      sinon.assert.calledOnce(finished);
    });

    it("aren't waited for by force", async () => {
      await (await running(slowly)).close(true);
      sinon.assert.notCalled(finished);
    });
  });

  it("are added in their caller's async context, also before there is a connection", async () => {
    const traces = new AsyncLocalStorage();
    const span = {
      setSpanOnContext: (context) => context,
      setAttributes() {},
      end() {},
      recordException() {},
    };
    const telemetry = {
      tracer: { startSpan: () => span },
      contextManager: {
        active: () => traces.getStore(),
        with: (trace, run) => traces.run(trace, run),
        getMetadata: (trace) => trace,
      },
    };
    const bus = busFor({ mailer: { a() {} } }, { telemetry });
    await Promise.all(
      ['one', 'two'].map((trace) => traces.run(trace, () => bus.broadcastAsync('a'))),
    );
    expect((await raw().getWaiting()).map(({ opts }) => opts.telemetry.metadata)).to.have.members([
      'one',
      'two',
    ]);
  });

  it('carry the envelope of a draft that was finished before the release', async () => {
    class Cart extends Bus {
      [immerable] = true;
    }
    const audit = { added() {} };
    Cart.subscribe(audit, { async: broadcaster({ audit }), envelope: true });
    deferred(() => produce(new Cart(), (draft) => void draft.broadcast('added', 7)));
    await drain();
    expect((await raw().getWaiting())[0].data.args).to.eql([{ event: 'added', args: [7] }]);
  });

  it('can be built, kept as JSON, and sent many at once', async () => {
    const listener = { a() {} };
    const settings = resolveConfig(options({ listeners: { listener } }));
    const builder = new JobBuilder(settings.format, ({ args }) => ({ priority: args[0] }), 1000);
    const jobs = [1, 2].map((n) => builder.build({ listener, method: 'a', event: 'a', args: [n] }));
    await closing(new Producer(settings)).send(JSON.parse(JSON.stringify(jobs)));
    const stored = await raw().getPrioritized();
    expect(stored.map(({ data }) => data)).to.have.deep.members(jobs.map(({ data }) => data));
  });
});
