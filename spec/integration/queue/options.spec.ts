import { createPostgresBackend, Worker } from 'bullmq';
import { expect } from 'chai';
import { deferred } from 'earshot';
import { currentJob } from 'earshot/bullmq';
import Redis from 'ioredis';
import { Pool } from 'pg';
import sinon from 'sinon';
import { thrown, until } from '../../support/helpers';
import { useRedisQueue } from '../support/suites';

describe("earshot/bullmq's options", () => {
  const tools = useRedisQueue();
  const { work, broadcaster, busFor, raw } = tools;
  const listeners = { mailer: { a() {} } };
  const backend = createPostgresBackend;
  const POSTGRES = 'postgres://app:hunter2@db.invalid/app';
  const REDIS = 'redis://app:hunter2@cache.invalid';

  // Each is the options, and a part of the advice.
  const ON_BOTH_SIDES = {
    "PostgreSQL's URL without its backend": [{ connection: POSTGRES }, 'createPostgresBackend'],
    "pg's options without the backend": [
      { connection: { connectionString: POSTGRES } },
      'createPostgresBackend',
    ],
    'a pool without the backend': [
      { connection: new Pool({ connectionString: POSTGRES }) },
      'createPostgresBackend',
    ],
    "Redis's URL with PostgreSQL's backend": [
      { connection: REDIS, backend },
      'Leave out "backend"',
    ],
    "a Redis client with PostgreSQL's backend": [
      { connection: new Redis(REDIS, { lazyConnect: true }), backend },
      'Leave out "backend"',
    ],
    'url for PostgreSQL': [{ connection: { url: POSTGRES }, backend }, '"connectionString"'],
    "node-redis's options": [
      { connection: { socket: { host: 'cache.invalid' } } },
      '{ host, port }',
    ],
    "a Cluster's addresses": [{ connection: [{ host: 'cache.invalid' }] }, 'or a client'],
    'a promise of a client': [{ connection: Promise.resolve() }, 'or a client'],
    'a keyPrefix': [{ connection: { url: REDIS, keyPrefix: 'app:' } }, 'Use the option "prefix"'],
    'a keyPrefix in a URL': [{ connection: `${REDIS}?keyPrefix=app` }, 'Use the option "prefix"'],
    'a misspelt option': [{ concurency: 5 }, 'Did you mean "concurrency"?'],
    'a job option among the others': [{ attempts: 3 }, '"jobOptions"'],
    'a duration as text': [{ lockDuration: '30s' }, 'a number above 0'],
    'a concurrency of 0': [{ concurrency: 0 }, 'a number above 0'],
    'half a limiter': [{ limiter: { max: 5 } }, 'duration: a whole number'],
    'a flag as text': [{ autorun: 'false' }, 'true or false'],
  };
  for (const [mistake, [options, advice]] of Object.entries(ON_BOTH_SIDES)) {
    it(`refuse ${mistake} on both sides, and show no password`, () => {
      for (const open of [work, broadcaster]) {
        const error = thrown(() => open(listeners, options));
        expect(error).to.be.instanceOf(TypeError);
        expect(error.message).to.contain(advice).and.not.contain('hunter2');
      }
    });
  }

  const JOB_MISTAKES = [
    { backoff: '5s' },
    { backoff: { delay: 5000 } },
    { backoff: { type: 'exponential' } },
    { backoff: { type: 'fixed', delay: '5s' } },
    { backoff: { type: 'fixed', delay: 5, jitter: 2 } },
    { attemps: 3 },
    { delay: '5s' },
    { priority: 1e9 },
    { priority: 0.5 },
    { removeOnComplete: '100' },
    { removeOnFail: { age: '1h' } },
    { removeOnFail: {} },
    { deduplication: { id: 'a', ttl: '1h' } },
    { deduplication: {} },
    { repeat: { every: 5 } },
    { debounce: { id: 'a' } },
    { failParentOnFailure: true, ignoreDependencyOnFailure: true },
  ];
  for (const mistake of JOB_MISTAKES) {
    it(`refuse the job options ${JSON.stringify(mistake)}, wherever they are given`, () => {
      expect(() => broadcaster(listeners, { jobOptions: mistake })).to.throw(TypeError);
      expect(() => broadcaster(listeners, { defaultJobOptions: mistake })).to.throw(TypeError);
      const bus = busFor(listeners, { jobOptions: () => mistake });
      expect(() => deferred(() => bus.broadcast('a'))).to.throw(TypeError);
    });
  }

  it('refuse one jobId for all jobs, and take it for one', async () => {
    const fixed = { jobId: 'same' };
    for (const name of ['jobOptions', 'defaultJobOptions']) {
      expect(() => broadcaster(listeners, { [name]: fixed })).to.throw('as a function');
    }
    await busFor(listeners, { jobOptions: () => fixed }).broadcastAsync('a');
    expect(await raw().getWaitingCount()).to.equal(1);
  });

  const DOUBTFUL = {
    "a worker's removeOnFail": [{ removeOnFail: { count: 5 } }, '"jobOptions"'],
    'one deduplication id for all jobs': [
      { jobOptions: { deduplication: { id: 'rebuild', ttl: 5000 } } },
      'as a function',
    ],
    'a timeout that is no number': [{ jobOptions: { timeout: '30s' } }, '"30s". It is ignored.'],
    'a job option near "timeout"': [{ jobOptions: { timeoutMs: 5 } }, 'Did you mean "timeout"?'],
    'a backoff whose name is near a built-in one': [
      { jobOptions: { backoff: { type: 'mixed' } } },
      'Did you mean "fixed"?',
    ],
  };
  for (const [what, [options, advice]] of Object.entries(DOUBTFUL)) {
    it(`take ${what}, with one warning`, async () => {
      const warn = sinon.stub(console, 'warn');
      const heard = { mailer: { a: sinon.spy() } };
      work(heard, options);
      await busFor(heard, options).broadcastAsync('a');
      await until('the job has run', () => heard.mailer.a.called);
      const warnings = warn.args.map(([, text]) => text).filter((text) => text?.includes(advice));
      expect(warnings).to.have.length(1);
    });
  }

  it('take Infinity for no limit, and 0 for no pause', async () => {
    const heard = { mailer: { a: sinon.spy() } };
    const limits = { maxStartedAttempts: Infinity, maximumRateLimitDelay: Infinity };
    work(heard, { ...limits, runRetryDelay: 0 });
    await busFor(heard).broadcastAsync('a');
    await until('the job has run', () => heard.mailer.a.called);
  });

  it("let a listener put its job back for the limiter's sake, at no attempt's cost", async () => {
    const attempts = [];
    const api = {
      async a() {
        if (attempts.push(currentJob().attempt) > 1) return;
        await worker.rateLimit(50);
        throw Worker.RateLimitError();
      },
    };
    const worker = work({ api }, { limiter: { max: 10, duration: 100 } });
    await busFor({ api }, { jobOptions: { attempts: 1 } }).broadcastAsync('a');
    await until('it is tried again', () => attempts.length === 2, 10_000);
    expect(attempts).to.eql([1, 1]);
  });

  it("refuse a held job over BullMQ's sizeLimit", () => {
    const bus = busFor(listeners, { jobOptions: { sizeLimit: 10 } });
    expect(() => deferred(() => bus.broadcast('a'))).to.throw(TypeError, 'exceeds the limit 10');
  });

  it('let jobOptions override defaultJobOptions, and those the defaults', async () => {
    const options = { defaultJobOptions: { attempts: 2, lifo: true }, jobOptions: { attempts: 3 } };
    await busFor(listeners, options).broadcastAsync('a');
    expect((await raw().getWaiting())[0].opts).to.include({
      attempts: 3,
      lifo: true,
      removeOnComplete: true,
    });
  });

  it("take all of BullMQ's own at once, in one object for both sides", async () => {
    const heard = { mailer: { a: sinon.spy() } };
    const options = {
      prefix: 'app',
      skipVersionCheck: true,
      skipMetasUpdate: false,
      streams: { events: { maxLen: 100 } },
      name: 'first',
      concurrency: 2,
      limiter: { max: 5, duration: 100 },
      metrics: { maxDataPoints: 10 },
      maximumRateLimitDelay: 100,
      maxStartedAttempts: 5,
      maxStalledCount: 3,
      stalledInterval: 1000,
      drainDelay: 1,
      lockDuration: 5000,
      lockRenewTime: 1000,
      runRetryDelay: 100,
      anOptionOfALaterVersion: true,
      jobOptions: {
        priority: 2 ** 21 - 1,
        delay: 1,
        backoff: { type: 'fixed', delay: 1, jitter: 1 },
        removeOnComplete: { age: 60, count: 5 },
        removeOnFail: 5,
        keepLogs: 1,
        stackTraceLimit: 1,
        sizeLimit: 1000,
      },
    };
    const worker = work(heard, options);
    await busFor(heard, options).broadcastAsync('a');
    await until('the job is handled', () => heard.mailer.a.called);
    expect(worker.opts).to.include({ maxStalledCount: 3, runRetryDelay: 100 });
  });
});
