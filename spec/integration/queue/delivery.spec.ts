import assert from 'node:assert';
import { join } from 'node:path';
import { Queue } from 'bullmq';
import { expect } from 'chai';
import { Bus, configure, deferred, drain } from 'earshot';
import { EnqueueError, QueueBroadcaster, startWorker } from 'earshot/bullmq';
import { collectAsync } from 'earshot/hooks';
import fc from 'fast-check';
import Redis from 'ioredis';
import sinon from 'sinon';
import { rejection, ROOT, sleep, until } from '../../support/helpers';
import { anyArguments, Money, OutOfStock, Secret, types } from '../../support/job-arguments';
import { runSample, samples } from '../../support/samples';
import { run, start } from '../support/processes';
import { redisServer } from '../support/servers';

describe('earshot/bullmq', () => {
  let redis, options, raw, closables;
  let serial = 0;
  before(async () => (redis = await (await redisServer()).start()));
  after(() => redis?.kill());
  beforeEach(() => {
    // Jobs that fail for good are logged.
    sinon.stub(console, 'error');
    options = { connection: redis.connection, queue: `queue${serial++}`, types };
    closables = [(raw = new Queue(options.queue, { connection: redis.connection }))];
  });
  afterEach(() => Promise.all(closables.map((closable) => closable.close())));

  const closing = (closable) => (closables.push(closable), closable);
  const work = (listeners, more = {}) => closing(startWorker({ ...options, listeners, ...more }));
  const busFor = (listeners, more = {}, subscribeOptions = {}) => {
    configure({
      broadcasters: { async: closing(new QueueBroadcaster({ ...options, listeners, ...more })) },
    });
    return Object.values(listeners).reduce(
      (bus, listener) => bus.subscribe(listener, { async: true, ...subscribeOptions }),
      new Bus(),
    );
  };
  const failedJobs = (count) =>
    until(
      'the jobs have failed',
      async () => (await raw.getFailedCount()) === count && raw.getFailed(),
    );

  it('stores one job per listener call, with its arguments as they were, and removes it when done', async () => {
    const listeners = {
      mailer: { orderCancelled: sinon.spy() },
      stock: { orderCancelled: sinon.spy(() => listeners) },
      deaf: {},
    };
    const order = { id: 7 };
    const stored = busFor(listeners).broadcast('order_cancelled', order);
    order.id = 8;
    await drain();
    const jobs = await raw.getWaiting();
    expect(jobs.map(({ name }) => name)).to.eql(['mailer.orderCancelled', 'stock.orderCancelled']);
    expect(jobs[0].opts).to.deep.include({
      attempts: 10,
      backoff: { type: 'exponential', delay: 1000, jitter: 0.2 },
      removeOnFail: false,
    });
    expect(await collectAsync(stored, 'order_cancelled', order), 'no answers').to.eql([]);
    expect(await raw.getWaitingCount()).to.equal(4);

    work(listeners);
    await until('no job is left', async () => (await raw.getJobCountByTypes()) === 0);
    expect(listeners.stock.orderCancelled.args).to.eql([[{ id: 7 }], [{ id: 8 }]]);
    sinon.assert.alwaysCalledOn(listeners.mailer.orderCancelled, listeners.mailer);
  });

  it('retries a failing listener alone, and keeps its job with the stack', async () => {
    const listeners = {
      good: { a: sinon.spy() },
      bad: { a: sinon.spy(() => null.explode()) },
      odd: { a: () => Promise.reject() },
    };
    await busFor(listeners, { jobOptions: { attempts: 3, backoff: 10 } }).broadcastAsync('a');
    work(listeners);
    const failed = Object.fromEntries((await failedJobs(2)).map((job) => [job.name, job]));
    expect([listeners.good.a.callCount, listeners.bad.a.callCount]).to.eql([1, 3]);
    expect(failed['bad.a'].stacktrace.at(-1)).to.contain('explode').and.contain(__filename);
    expect(failed['odd.a'].failedReason).to.equal('The listener threw undefined.');
  });

  it('takes delay and attempts per method', async () => {
    const calls = [];
    const listeners = {
      mailer: { remind: () => calls.push(Date.now()), bounce: sinon.stub().rejects() },
    };
    const bus = busFor(listeners, {
      jobOptions: ({ method }) =>
        method === 'remind' ? { delay: 400, attempts: undefined } : { attempts: 2, backoff: 1 },
    });
    const sent = Date.now();
    await bus.broadcastAsync('remind');
    expect((await raw.getDelayed())[0].opts).to.include({ delay: 400, attempts: 10 });
    await bus.broadcastAsync('bounce');
    work(listeners);
    await Promise.all([failedJobs(1), until('the reminder is sent', () => calls.length)]);
    expect(calls[0] - sent).to.be.at.least(400);
    sinon.assert.calledTwice(listeners.mailer.bounce);
  });

  it('brings arguments to the worker as sent', async () => {
    let arrive;
    const listeners = { echo: { a: (...args) => arrive(args) } };
    const bus = busFor(listeners);
    work(listeners);
    await fc.assert(
      fc.asyncProperty(anyArguments, async (args) => {
        const [arrived] = await Promise.all([
          new Promise((resolve) => (arrive = resolve)),
          bus.broadcastAsync('a', ...args),
        ]);
        assert.deepStrictEqual(arrived, args);
      }),
      { seed: 5, numRuns: 200 },
    );
  });

  it('sends a held batch of envelopes as one job, without the publisher', async () => {
    const listeners = { audit: { a: sinon.spy() } };
    const bus = busFor(listeners, {}, { batch: true, envelope: true });
    await deferred(async () => void bus.broadcast('a', 1).broadcast('a', 2));
    expect(await raw.getWaitingCount()).to.equal(1);
    work(listeners);
    await until('it is handled', () => listeners.audit.a.called);
    expect(listeners.audit.a.args).to.eql([
      [
        [
          { event: 'a', args: [1] },
          { event: 'a', args: [2] },
        ],
      ],
    ]);
  });

  it('refuses a lossy or oversized argument, or an id that would lose the job, at the broadcast', async () => {
    const bus = busFor({ mailer: { a() {} } }, { jobOptions: ({ args }) => ({ jobId: args[1] }) });
    expect(() => bus.broadcast('a', { user: new (class User {})() })).to.throw(
      TypeError,
      'Can\'t queue "mailer.a": args[0].user is an instance of User',
    );
    expect(() => bus.broadcast('a', 'é'.repeat(2 ** 19))).to.throw(
      RangeError,
      /bytes, and maxBytes is 1048576/,
    );
    for (const id of ['meta', 'wait', 'id', 'a:b', '7', 7])
      expect(() => bus.broadcast('a', 0, id)).to.throw(TypeError, 'A jobId must be');
    await bus.broadcastAsync('a', 0, 'order-7');
    expect((await raw.getWaiting()).map(({ id }) => id)).to.eql(['order-7']);
  });

  it('refuses huge and deep arguments of every kind in a small heap', () => {
    const script = join(__dirname, '../fixtures/queue/oversized.cjs');
    const results = JSON.parse(
      run(process.execPath, ['--max-old-space-size=256', script, redis.url]),
    );
    expect(results).to.have.length(20);
    expect(results.filter(({ name }) => name !== 'RangeError')).to.eql([]);
  });

  it('reports a job that BullMQ refuses, and stores the others', async () => {
    for (const bad of [{ priority: 0.5 }, { parent: { id: 'missing', queue: 'bull:parents' } }]) {
      const bus = busFor({ mailer: { a() {} } }, { jobOptions: ({ args }) => args[0] });
      const results = await Promise.allSettled(
        [{}, bad, {}].map((given) => bus.broadcastAsync('a', given)),
      );
      expect(results.map(({ reason }) => reason?.name)).to.eql([
        undefined,
        'EnqueueError',
        undefined,
      ]);
    }
    expect(await raw.getJobCountByTypes()).to.equal(4);
  });

  it('refuses a listener that no worker could call, when subscribing', () => {
    const bus = busFor({ mailer: {} });
    expect(() => bus.subscribe({}, { async: true })).to.throw(
      TypeError,
      'is not among the queue\'s listeners ["mailer"]',
    );
    expect(() => bus.on('a', () => {}, { async: true })).to.throw(
      TypeError,
      'A handler function cannot be queued',
    );
  });

  it('refuses wrong options before it connects', () => {
    const mistakes = [
      { connection: undefined },
      { connection: 'localhost' },
      { listeners: {} },
      { listeners: { a: null } },
      { queue: 'a:b' },
      { timeout: '5' },
    ];
    for (const mistake of mistakes) expect(() => work({ a: {} }, mistake)).to.throw(TypeError);
    const forQueue = [
      { maxBytes: 0 },
      { jobOptions: 1 },
      { jobOptions: { delay: '5s' } },
      { jobOptions: { jobId: 'same' } },
    ];
    for (const mistake of [...mistakes, ...forQueue])
      expect(() => busFor({ a: {} }, mistake)).to.throw(TypeError);
  });

  it('keeps a job that it cannot read or place, with the reason, and retries it unless it is broken', async () => {
    const listeners = { mailer: { a: sinon.spy(), field: 1 } };
    const good = { version: 1, listener: 'mailer', method: 'a', event: 'a', args: '[[]]' };
    const bad = [
      ...['nobody', 'constructor', '__proto__'].map((listener) => [
        { ...good, listener },
        `Unknown listener "${listener}"`,
      ]),
      ...['b', 'field', 'constructor', 'toString', '__defineGetter__'].map((method) => [
        { ...good, method },
        `Unknown method "${method}"`,
      ]),
      [{ ...good, version: 2 }, 'Unknown job format version 2'],
      [{ ...good, args: undefined }, 'broken'],
      ['text', 'not an earshot job'],
      ...['[[', '[1]', '[[1],["Error",2],[3],"Function"]'].map((args) => [
        { ...good, args },
        "arguments can't be read",
      ]),
    ];
    await raw.addBulk([
      ...bad.map(([data], i) => ({ name: String(i), data, opts: { attempts: 5 } })),
      { name: 'good', data: good },
    ]);
    work(listeners);
    for (const job of await failedJobs(bad.length))
      expect(job)
        .to.include({ attemptsMade: bad[job.name][1].startsWith('Unknown') ? 5 : 1 })
        .and.have.property('failedReason')
        .that.contains(bad[job.name][1]);
    await until('the good job is handled', () => listeners.mailer.a.calledOnce);
  });

  it("calls a publisher's own method on a worker when with names it", async () => {
    const heard = sinon.spy();
    const listeners = { relay: new Bus().on('relayed', heard) };
    work(listeners);
    busFor(listeners, {}, { with: 'publish' }).broadcast('publish', 'relayed', 7);
    await until('the event is relayed', () => heard.called);
    expect(heard.args).to.eql([[7]]);
  });

  it("keeps a job from 0.1 whose event named a publisher's own method, without calling it", async () => {
    const data = {
      version: 1,
      listener: 'audit',
      method: 'subscribe',
      event: 'subscribe',
      args: [{}],
    };
    await raw.add('audit.subscribe', data);
    work({ audit: new Bus() });
    const [job] = await failedJobs(1);
    expect(job.failedReason).to.contain('Unknown method "subscribe"');
  });

  it('runs stored jobs of format version 1', async () => {
    const orderCancelled = sinon.spy();
    await raw.addBulk(require('../fixtures/queue/jobs-version-1.json'));
    work({ mailer: { orderCancelled } });
    const [args, plainArgs] = await until(
      'they are handled',
      () => orderCancelled.calledTwice && orderCancelled.args,
    );
    expect(plainArgs).to.eql([{ id: 7, items: ['tea'] }, null]);
    const order = {
      id: 7n,
      at: new Date(0),
      lines: new Map([['tea', new Set([1])]]),
      note: undefined,
    };
    assert.deepStrictEqual(args, [
      Object.assign(order, { self: order }),
      Buffer.from('hi'),
      new RangeError('late'),
      new OutOfStock('tea'),
      new Money(250),
      new Secret(),
    ]);
    expect([args[2].stack, args[5].reveal()]).to.eql(['RangeError: late', 's']);
  });

  it("takes the user's own client and BullMQ's options, and leaves that client open", async () => {
    const client = new Redis({ ...redis.connection, maxRetriesPerRequest: null });
    const [listeners, more] = [
      { mailer: { a: sinon.spy() } },
      { connection: client, prefix: 'mine' },
    ];
    await busFor(listeners, more).broadcastAsync('a');
    work(listeners, more);
    await until('it is handled', () => listeners.mailer.a.called);
    await Promise.all(closables.map((closable) => closable.close()));
    expect(await client.keys('mine:*')).to.have.length.above(0);
    client.disconnect();
  });

  it('finishes what is under way when it closes, and then refuses', async () => {
    const [started, finished] = [sinon.spy(), sinon.spy()];
    const listeners = { slow: { a: () => sleep(600, started()).then(finished) } };
    const bus = busFor(listeners).broadcast('a');
    await closables.at(-1).close();
    expect(await rejection(bus.broadcastAsync('a')))
      .to.be.instanceOf(EnqueueError)
      .and.have.property('message')
      .that.contains('closed');
    const worker = work(listeners, { timeout: 200 });
    await until('the listener runs', () => started.called);
    await worker.close();
    expect([finished.callCount, await raw.getJobCountByTypes()]).to.eql([1, 0]);
  });

  for (const sample of samples.filter(({ needs }) => needs === 'redis')) {
    it(`runs the sample at ${sample.name}`, () => runSample(sample, { REDIS_URL: redis.url }));
  }

  it("carries the example's mail to its worker when REDIS_URL is set", async () => {
    const launch = (file) =>
      start(process.execPath, ['-r', './spec/support/register.cjs', `examples/orders/${file}`], {
        cwd: ROOT,
        env: { ...process.env, REDIS_URL: redis.url },
      });
    const [demo, worker] = [launch('demo.ts'), launch('worker.ts')];
    expect([await demo.exited, demo.errors, demo.output.includes('mail:')]).to.eql([0, '', false]);
    expect(demo.output).to.contain(
      'GET /health -> 200 {"isHealthy":true,"queues":[{"queue":"earshot"',
    );
    await until(
      'the mail is sent',
      () => /confirmed/.test(worker.output) && /cancelled/.test(worker.output),
    );
    expect(await worker.stop('SIGTERM')).to.equal(0);
  });
});
