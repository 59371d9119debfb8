import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Queue } from 'bullmq';
import { expect } from 'chai';
import { Bus, drain } from 'earshot';
import { QueueBroadcaster } from 'earshot/bullmq';
import sinon from 'sinon';
import { sleep, until } from '../../support/helpers';
import { start, temporaryFolder } from '../support/processes';
import { redisServer } from '../support/servers';

describe('earshot/bullmq, when things break', function () {
  // These specs wait for several restarts, and for the jobs of killed workers to stall.
  this.timeout(4 * 60_000);
  let redis, file, processes;
  beforeEach(async () => {
    [redis, file, processes] = [
      await redisServer({ durable: true }),
      join(temporaryFolder(), 'handled'),
      [],
    ];
    writeFileSync(file, '');
  });
  afterEach(() => Promise.all([redis?.kill(), ...processes.map((child) => child.stop())]));

  const launch = (script, ...args) => (
    processes.push(
      start(process.execPath, [join(__dirname, '../fixtures/queue', script), redis.url, ...args]),
    ),
    processes.at(-1)
  );
  const launchWorker = (delay = 5) => launch('worker.cjs', file, String(delay));
  const handled = () => new Set(readFileSync(file, 'utf8').split('\n').slice(0, -1).map(Number));
  const resultsOf = (publisher) =>
    publisher.output
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const exitsCleanly = async (child) => {
    expect(
      await Promise.race([child.stop('SIGTERM'), sleep(20_000, 'still running', { ref: false })]),
      child.errors,
    ).to.equal(0);
    expect(child.output + child.errors).to.contain('closed');
  };
  const counter = { counted() {} };

  it('handles each of 10,000 broadcasts at least once, though its two workers are killed four times', async () => {
    await redis.start();
    const queue = new QueueBroadcaster({
      connection: redis.url,
      listeners: { counter },
      timeout: 60_000,
    });
    const bus = new Bus().subscribe(counter, { async: queue });
    for (let n = 0; n < 10_000; n++) bus.broadcast('counted', n);
    await drain();
    await queue.close();

    const workers = [launchWorker(), launchWorker()];
    for (let kill = 1; kill <= 4; kill++) {
      await until(
        'the work has got on',
        () => handled().size > kill * 1500 && workers[kill % 2].output.includes('active'),
      );
      await workers[kill % 2].stop('SIGKILL');
      expect(handled().size, 'the kill came on the way').to.be.below(10_000);
      workers[kill % 2] = launchWorker();
    }
    await until('all are handled', () => handled().size === 10_000);
  });

  it('handles a job whose worker was killed three times while running it', async () => {
    await redis.start();
    const raw = new Queue('earshot', { connection: redis.connection });
    await raw.add('counter.counted', {
      version: 1,
      listener: 'counter',
      method: 'counted',
      event: 'counted',
      args: '[[1],7]',
    });
    await raw.close();
    for (let kill = 0; kill < 3; kill++) {
      const worker = launchWorker(60_000);
      await until('the job runs', () => worker.output.includes('active'));
      await worker.stop('SIGKILL');
    }
    launchWorker();
    await until('it is handled', () => handled().has(7));
  });

  it('handles or reports each broadcast while Redis is down at start, killed and frozen, and exits with it down', async () => {
    const [publisher, worker] = [launch('publisher.cjs'), launchWorker()];
    const next = async (what, test) => {
      const seen = resultsOf(publisher).length;
      return until(what, () => resultsOf(publisher).slice(seen).filter(test)[100]);
    };
    const fails = () => next('enqueues fail', ({ error }) => error);
    const recovers = async () => {
      const { n } = await next('enqueues succeed', ({ error }) => !error);
      await until('the worker has caught up', () => handled().has(n));
    };

    await fails();
    await redis.start().then(recovers);
    await redis.kill().then(fails);
    await redis.start().then(recovers);
    await fails(redis.signal('SIGSTOP'));
    await recovers(redis.signal('SIGCONT'));
    await redis.kill().then(fails);
    await exitsCleanly(publisher);

    const results = resultsOf(publisher);
    expect(publisher.errors).to.equal(`closed after ${results.length}\n`);
    expect(
      results.filter(
        ({ n, error, carried }) => error && (error !== 'EnqueueError' || carried !== n),
      ),
    ).to.eql([]);
    // Generous, for a busy machine. Without the timeout of 500 ms an enqueue waits for minutes.
    expect(results.filter(({ ms }) => ms > 3000)).to.eql([]);
    await redis.start();
    await until('every stored one is handled', () =>
      [handled()].every((done) => results.every(({ n, error }) => error || done.has(n))),
    );
    await redis.kill();
    // Long enough for BullMQ to give up on its blocking read and start reconnecting.
    await sleep(7000);
    await exitsCleanly(worker);
  });

  for (const state of ['never started', 'frozen']) {
    it(`closes and exits with Redis ${state}`, async () => {
      if (state === 'frozen') await redis.start();
      const [publisher, worker] = [launch('publisher.cjs'), launchWorker()];
      await until(
        'both are running',
        () => publisher.output && worker.output.includes(state === 'frozen' ? 'active' : 'started'),
      );
      if (state === 'frozen') redis.signal('SIGSTOP');
      await Promise.all([exitsCleanly(publisher), exitsCleanly(worker)]);
    });
  }

  it('writes a failed enqueue that nobody awaits to console.error', async () => {
    const error = sinon.stub(console, 'error');
    const queue = new QueueBroadcaster({
      connection: redis.url,
      listeners: { counter },
      timeout: 200,
    });
    new Bus().subscribe(counter, { broadcaster: queue }).broadcast('counted');
    await drain();
    await queue.close();
    sinon.assert.calledOnceWithMatch(error, '%s', '"counted"', {
      name: 'EnqueueError',
      message: sinon.match(/ECONNREFUSED.*was not stored/),
    });
  });
});
