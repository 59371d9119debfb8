import { join } from 'node:path';
import {
  createNodeRedisClient,
  DelayedError,
  Queue,
  UnrecoverableError,
  WaitingChildrenError,
  WaitingError,
  Worker,
} from 'bullmq';
import { expect } from 'chai';
import sinon from 'sinon';
import * as internals from '../../../lib/bullmq/internals';
import { boom, rejection, sleep, until } from '../../support/helpers';
import { toolsOf } from '../support/processes';
import { usePostgresQueue, useRedisQueue } from '../support/suites';

// Each of these fails when BullMQ changes something that earshot relies on.
describe("What BullMQ doesn't document:", () => {
  const tools = useRedisQueue();
  const { raw, closing, options } = tools;
  const bareWorker = (processor, more = {}) => {
    const { queue, connection } = options();
    const worker = new Worker(queue, processor, { connection, ...more }).on('error', () => {});
    closing({ close: () => worker.close(true) });
    return worker;
  };
  const command = (...words) => tools.redis.command(...words);

  it('addBulk leaves out a job whose parent is missing, and shows that only in its id', async () => {
    const queue = raw();
    const opts = { parent: { id: 'missing', queue: 'bull:other' } };
    const jobs = await queue.addBulk([{ name: 'a', data: {}, opts }]);
    expect(await queue.getWaitingCount()).to.equal(0);
    expect(internals.bulkAddErrorOf(jobs[0]).message).to.contain('parent job "missing"');
  });

  it('a failed start is remembered, until the backend is replaced', async () => {
    command('acl', 'setuser', 'app', 'on', 'nopass', '~*', '+@all', '-info');
    const connection = {
      ...options().connection,
      username: 'app',
      password: 'any',
      enableReadyCheck: false,
    };
    const worker = bareWorker(async () => {}, { connection, autorun: false });
    await rejection(worker.waitUntilReady());
    command('acl', 'setuser', 'app', '+info');
    await rejection(worker.waitUntilReady());
    await internals.forceDisconnect(worker);
    internals.replaceBackend(worker);
    await worker.waitUntilReady();
  });

  it("a queue's settings can be stored again", async () => {
    const queue = raw();
    const key = `bull:${options().queue}:meta`;
    await until('they are stored', () => command('exists', key) === '1');
    command('del', key);
    await internals.storeQueueSettings(queue);
    expect(command('hget', key, 'opts.maxLenEvents')).to.equal('10000');
  });

  it("a job's reason and stack are stored as one of its methods leaves them", async () => {
    await raw().add('a', {});
    bareWorker(async (job) => {
      internals.overrideStoredError(job, 'the reason', 'the stack');
      throw boom;
    });
    const [{ failedReason, stacktrace }] = await tools.failedJobs(1);
    expect([failedReason, stacktrace]).to.eql(['the reason', ['the stack']]);
  });

  it('a refused database is no failed start, but shows among the errors of the backend', async () => {
    const connection = { ...options().connection, db: 99 };
    const worker = bareWorker(async () => {}, { connection, autorun: false });
    expect((await rejection(internals.waitUntilConnected(worker))).message).to.contain('DB index');
    await worker.waitUntilReady();
  });

  it('a worker asks for jobs through one method, and asks again after its error', async () => {
    const processor = sinon.spy(async () => {});
    const errors = [boom];
    await raw().add('a', {});
    internals.wrapJobFetch(bareWorker(processor), (fetch) =>
      errors.length ? Promise.reject(errors.pop()) : fetch(),
    );
    await until('the job is handled', () => processor.called);
    expect(errors).to.eql([]);
  });

  it("a paused worker's jobs can be waited for", async () => {
    const processor = sinon.spy(() => sleep(200));
    const job = await raw().add('a', {});
    const worker = bareWorker(processor);
    await until('the job runs', () => processor.called);
    await worker.pause(true);
    await internals.waitUntilResultsStored(worker);
    expect(await job.getState()).to.equal('completed');
  });

  it("a worker's blocking connection is reopened through its connect", async () => {
    const worker = bareWorker(async () => {}, { autorun: false });
    const client = await worker.getBackend().blockingClient;
    await worker.getBackend().disconnectBlocking(true);
    internals.stopReconnecting(worker);
    await worker.getBackend().reconnectBlocking();
    expect(client.status).to.equal('end');
  });

  it("a queue's connections can be dropped while the server is silent", async () => {
    const queue = raw();
    await queue.waitUntilReady();
    tools.redis.signal('SIGSTOP');
    const outcome = await Promise.race([
      internals.forceDisconnect(queue),
      sleep(5000, 'stuck', { ref: false }),
    ]);
    tools.redis.signal('SIGCONT');
    expect(outcome).to.equal(undefined);
  });

  it('a queue tells when its connection is lost, and back', async () => {
    const states = [];
    const queue = raw().on('error', () => {});
    await queue.waitUntilReady();
    internals.watchConnection(
      queue,
      () => states.push('lost'),
      () => states.push('back'),
    );
    command('client', 'kill', 'type', 'normal');
    await until('it is back', () => states.includes('back'));
    expect(states).to.eql(['lost', 'back']);
  });

  it('listeners are added to a node-redis client as it is adapted, and left there', async () => {
    const connection = await require(join(toolsOf('queue'), 'redis'))
      .createClient({ url: tools.redis.url })
      .connect();
    closing({ close: () => connection.destroy() });
    let queue;
    const remove = internals.trackClientListeners(
      connection,
      () => (queue = new Queue('a', { connection: createNodeRedisClient(connection) })),
    );
    await queue.waitUntilReady();
    await queue.close();
    const left = connection.listenerCount('error');
    remove();
    expect([left, connection.listenerCount('error')]).to.eql([1, 0]);
  });

  it('job options can be checked without a queue, with the same result', async () => {
    for (const bad of [
      { priority: 1e9 },
      { sizeLimit: 1 },
      { deduplication: { id: 'a' }, parent: { id: 'a', queue: 'b:c' } },
    ]) {
      const { message } = await rejection(raw().add('a', {}, bad));
      expect(() => internals.validateJobOptions('a', bad, '{}')).to.throw(message);
    }
  });

  it("a queue's own keys are known", async () => {
    const { queue: name } = options();
    const queue = raw();
    for (const jobOptions of [{}, { delay: 60_000 }, { priority: 1 }])
      await queue.add('a', {}, jobOptions);
    bareWorker(async () => {}, { metrics: { maxDataPoints: 5 } });
    await until('two are done', async () => (await queue.getCompletedCount()) === 2);
    const keys = command('keys', `bull:${name}:*`)
      .split('\n')
      .map((key) => key.split(':')[2]);
    expect([...internals.reservedJobIds()]).to.include.members(
      keys.filter((key) => !/^\d+$/.test(key)),
    );
  });

  const ERRORS = [
    ...[DelayedError, WaitingChildrenError, WaitingError, UnrecoverableError].map(({ name }) =>
      Object.assign(new Error(name), { name }),
    ),
    new Error(Worker.RateLimitError().message),
    boom,
  ];
  for (const error of ERRORS) {
    it(`what becomes of a job can be told from the name and message of ${error}`, async () => {
      const failed = sinon.spy();
      const queue = raw();
      await queue.add('bad', {}, { attempts: 2 });
      let calls = 0;
      const worker = bareWorker(async ({ name }) =>
        name === 'bad' && calls++ < 2 ? Promise.reject(error) : undefined,
      );
      worker.on('failed', failed);
      await queue.add('last', {}, { priority: 1 });
      await until('the later job is done', () => queue.getCompletedCount());
      const attempts = internals.isUnrecoverable(error) ? 1 : 2;
      expect(failed.callCount).to.equal(internals.isControlFlowError(error) ? 0 : attempts);
    });
  }

  it('a worker waits for a delayed job no longer at a time than is known', async () => {
    const worker = bareWorker(async () => {}, { autorun: false });
    await worker.waitUntilReady();
    const seconds = worker.getBlockTimeout(Date.now() + 3_600_000);
    expect(seconds * 1000).to.equal(internals.maxBlockingWaitMs());
  });
});

describe("What BullMQ doesn't document, on PostgreSQL:", () => {
  const { closing, options } = usePostgresQueue();
  function bareWorker() {
    const { queue, connection, backend } = options();
    const worker = new Worker(queue, async () => {}, { connection, autorun: false }, backend);
    closing({ close: () => worker.close(true) });
    return worker;
  }

  it("a worker's pool tells of each client that it hands out", async () => {
    const worker = bareWorker();
    const acquired = sinon.spy();
    worker.getBackend().connection.pool.on('acquire', acquired);
    await worker.waitUntilReady();
    expect(acquired.called).to.equal(true);
  });

  it('a worker gets the connection on which it listens through one method', async () => {
    const worker = bareWorker();
    await worker.waitUntilReady();
    const getListenClient = sinon.spy(worker.getBackend().connection, 'getListenClient');
    void worker.run();
    await until('it asks for it', () => getListenClient.called);
    expect(await getListenClient.returnValues[0]).to.equal(internals.listenClientOf(worker));
  });
});
