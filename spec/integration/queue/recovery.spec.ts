import { join } from 'node:path';
import { inspect } from 'node:util';
import { createRedisBackend } from 'bullmq';
import { expect } from 'chai';
import { drain } from 'earshot';
import Redis, { Cluster } from 'ioredis';
import sinon from 'sinon';
import { rejection, until } from '../../support/helpers';
import { useQueue } from '../../support/queues';
import { run, toolsOf } from '../support/processes';
import { startRelay } from '../support/relay';
import { redisServer, startCluster } from '../support/servers';

describe('earshot/bullmq and its connection', () => {
  let redis, servers, heard, errors;
  const { work, busFor, broadcaster, closing, raw } = useQueue(() => ({
    connection: redis.connection,
    timeout: 1000,
  }));
  const listeners = { echo: { said: (word) => void heard.push(word) } };
  const watched = (worker) => worker.on('error', (error) => errors.push(error));
  const newServer = async (options) => servers[servers.push(await redisServer(options)) - 1];
  beforeEach(async () => {
    [servers, heard, errors] = [[], [], []];
    redis = await newServer();
  });
  afterEach(() => Promise.all(servers.map((server) => server.kill())));

  /** Sends a word until it is stored, and waits until a worker has handled it. */
  async function expectToWork(bus, word = 'hello') {
    const isStored = () =>
      bus.broadcastAsync('said', word).then(
        () => true,
        () => false,
      );
    await until('an enqueue succeeds', isStored, 30_000);
    await until('the job is handled', () => heard.includes(word), 40_000);
  }

  describe("as a user whom the ACL forbids BullMQ's first command", () => {
    let connection;
    beforeEach(async () => {
      await redis.start();
      redis.command('acl', 'setuser', 'app', 'on', '>hunter2', '~*', '&*', '+@all', '-@dangerous');
      connection = {
        ...redis.connection,
        username: 'app',
        password: 'hunter2',
        enableReadyCheck: false,
      };
    });

    it('reports the cause, and recovers once it is allowed', async () => {
      const ready = sinon.spy();
      watched(work(listeners, { connection })).on('ready', ready);
      const bus = busFor(listeners, { connection });
      expect((await rejection(bus.broadcastAsync('said'))).message).to.contain('NOPERM');
      expect(errors[0].message).to.contain('NOPERM');
      redis.command('acl', 'setuser', 'app', '+info');
      await expectToWork(bus);
      sinon.assert.calledOnce(ready);
    });

    it('can be closed meanwhile', async () => {
      const worker = watched(work(listeners, { connection }));
      await until('it has tried again', () => errors.length > 4);
      await worker.close();
      await until(
        'it has disconnected',
        () => !redis.command('client', 'list').includes('user=app'),
      );
    });

    it('is held up in the same way when it is run by hand', async () => {
      void watched(work(listeners, { connection, autorun: false })).run();
      await until('it has failed', () => errors.length > 0);
      redis.command('acl', 'setuser', 'app', '+info');
      await expectToWork(busFor(listeners));
    });

    it('works with skipVersionCheck', async () => {
      watched(work(listeners, { connection, skipVersionCheck: true }));
      await expectToWork(busFor(listeners, { connection, skipVersionCheck: true }));
    });

    it('asks only now and then when scripts are forbidden', async () => {
      redis.command('acl', 'setuser', 'app', '+info', '-@scripting');
      const start = Date.now();
      watched(work(listeners, { connection }));
      await until('it has tried again', () => errors.length > 3);
      expect(Date.now() - start).to.be.above(500);
    });

    it('keeps a wrong password out of what it reports', async () => {
      const logged = sinon.stub(console, 'error');
      connection.password = 'hunter3';
      redis.command('acl', 'setuser', 'default', 'off');
      work(listeners, { connection });
      const error = await rejection(busFor(listeners, { connection }).broadcastAsync('said'));
      for (const reported of [error, logged.args]) {
        expect(inspect(reported, { depth: 9 }))
          .to.contain('WRONGPASS')
          .and.not.contain('hunter3');
      }
    });
  });

  describe('when Redis is down at the start, recovers with', () => {
    const client = (options) => {
      const made = new Redis({ ...redis.connection, maxRetriesPerRequest: null, ...options });
      closing({ close: () => made.disconnect() });
      return made.on('error', () => {});
    };
    const OPTIONS = {
      lazyConnect: () => ({ connection: { ...redis.connection, lazyConnect: true } }),
      'no offline queue': () => ({
        connection: { ...redis.connection, enableOfflineQueue: false },
      }),
      'one retry a request': () => ({
        connection: { ...redis.connection, maxRetriesPerRequest: 0 },
        skipWaitingForReady: true,
      }),
      'a client that gives up': () => ({
        connection: { ...redis.connection, retryStrategy: () => null },
      }),
      "a user's client": () => ({ connection: client() }),
      "a user's lazy client": () => ({ connection: client({ lazyConnect: true }) }),
    };
    for (const [name, options] of Object.entries(OPTIONS)) {
      it(name, async () => {
        watched(work(listeners, options()));
        const bus = busFor(listeners, { ...options(), timeout: 300 });
        expect(await rejection(bus.broadcastAsync('said'))).to.have.property(
          'name',
          'EnqueueError',
        );
        await redis.start();
        await expectToWork(bus);
      });
    }
  });

  it('outlives an outage without an offline queue', async () => {
    const connection = { ...redis.connection, enableOfflineQueue: false };
    await redis.start();
    watched(work(listeners, { connection }));
    const bus = busFor(listeners, { connection });
    await expectToWork(bus, 'before');
    await redis.kill();
    await until('the worker has noticed', () => errors.length > 3);
    await redis.start();
    await expectToWork(bus, 'after');
  });

  it("doesn't fall back on database 0 for one that Redis lacks", async () => {
    await redis.start();
    await busFor(listeners).broadcastAsync('said', 'for database 0');
    const connection = `${redis.url}/99`;
    watched(work(listeners, { connection }));
    const error = await rejection(busFor(listeners, { connection }).broadcastAsync('said'));
    expect(error.message).to.contain('DB index is out of range');
    expect([heard, await raw().getWaitingCount()]).to.eql([[], 1]);
  });

  it("tells of a user's client that has ended", async () => {
    await redis.start();
    const connection = new Redis(redis.connection);
    await connection.quit();
    await until('it has ended', () => connection.status === 'end');
    const error = await rejection(busFor(listeners, { connection }).broadcastAsync('said'));
    expect(error.message).to.contain('Connection is closed');
  });

  describe('behind an address that', () => {
    let relay, bus;
    beforeEach(async () => {
      await redis.start();
      relay = closing(await startRelay(redis.connection.port));
      const connection = `redis://127.0.0.1:${relay.port}`;
      watched(work(listeners, { connection }));
      bus = busFor(listeners, { connection, timeout: 3000 });
      await expectToWork(bus, 'before');
    });

    it('moves to a promoted replica, loses no enqueue', async () => {
      const replica = await (await newServer()).start();
      redis.command('config', 'set', 'repl-diskless-sync-delay', 0);
      replica.command('replicaof', '127.0.0.1', redis.connection.port);
      await until('it is in step', () => replica.command('info').includes('master_link_status:up'));
      replica.command('replicaof', 'no', 'one');
      redis.command('replicaof', '127.0.0.1', replica.connection.port);
      relay.moveTo(replica.connection.port);

      await bus.broadcastAsync('said', 'after');
      await until('the job is handled', () => heard.includes('after'), 30_000);
    });

    it('goes silent, connects again (needs ioredis 5.4)', async () => {
      relay.silence();
      await expectToWork(bus, 'after');
    });
  });

  it('takes bounded memory for enqueues that time out on a stopped Redis', async () => {
    await redis.start();
    const script = join(__dirname, '../fixtures/queue/frozen.cjs');
    const pid = /process_id:(\d+)/.exec(redis.command('info', 'server'))[1];
    const { failed, megabytes } = JSON.parse(
      run(process.execPath, ['--expose-gc', script, redis.url, pid]),
    );
    expect(failed).to.equal(8000);
    expect(megabytes).to.be.below(30);
  });

  it('sends again after an outage in which its client forgot commands', async () => {
    await redis.start();
    const connection = { ...redis.connection, autoResendUnfulfilledCommands: false };
    const bus = busFor(listeners, { connection, timeout: 500 });
    await bus.broadcastAsync('said');
    redis.signal('SIGSTOP');
    await Promise.allSettled(Array.from({ length: 1100 }, () => bus.broadcastAsync('said')));
    await redis.kill();
    await redis.start();
    watched(work(listeners));
    await expectToWork(bus);
  });

  it('stores all of a burst that outlasts the timeout of a server at work', async () => {
    await redis.start();
    const bus = busFor(listeners, { timeout: 50 });
    await until('it is connected', () =>
      bus.broadcastAsync('said').then(
        () => true,
        () => false,
      ),
    );
    const queue = raw();
    const before = await queue.getWaitingCount();
    await Promise.allSettled(Array.from({ length: 10_000 }, () => bus.broadcastAsync('said')));
    await until(
      'all are stored',
      async () => (await queue.getWaitingCount()) === before + 10_000,
      20_000,
    );
  });

  it("leaves a user's node-redis client as it was, for an outage afterwards", async () => {
    await redis.start();
    const connection = require(join(toolsOf('queue'), 'redis')).createClient({ url: redis.url });
    await connection.on('error', (error) => errors.push(error)).connect();
    closing({ close: () => connection.destroy() });
    const countListeners = () =>
      connection.eventNames().map((name) => connection.listenerCount(name));
    const before = countListeners();

    const worker = work(listeners, { connection });
    const queue = broadcaster(listeners, { connection });
    await queue.broadcast({ listener: listeners.echo, method: 'said', event: 'said', args: [1] });
    await until('the job is handled', () => heard.length);
    await Promise.all([worker.close(), queue.close(), drain()]);

    expect([countListeners(), await connection.ping()]).to.eql([before, 'PONG']);
    await redis.kill();
    await until('the client has reported the outage', () => errors.length > 1);
  });

  describe('finds its server by', () => {
    const wrapped = (...args) => createRedisBackend(...args);
    const OPTIONS = {
      'a URL beside the Redis backend': () => ({
        connection: redis.url,
        backend: createRedisBackend,
      }),
      "a URL beside a backend of the user's": () => ({ connection: redis.url, backend: wrapped }),
      'a URL object': () => ({ connection: new URL(redis.url) }),
      'a URL among options': () => ({ connection: { url: redis.url, db: 2 } }),
    };
    for (const [name, options] of Object.entries(OPTIONS)) {
      it(name, async () => {
        await redis.start();
        work(listeners, options());
        await expectToWork(busFor(listeners, options()));
        expect(redis.command('info', 'keyspace')).to.contain('keys=');
      });
    }

    it('a Sentinel', async () => {
      await redis.start();
      const sentinel = await (await newServer({ isSentinel: true })).start();
      sentinel.command('sentinel', 'monitor', 'main', '127.0.0.1', redis.connection.port, 1);
      const connection = { sentinels: [sentinel.connection], name: 'main' };
      work(listeners, { connection });
      await expectToWork(busFor(listeners, { connection }));
    });
  });

  describe('on a Cluster', () => {
    let cluster, connection;
    before(async () => {
      cluster = await startCluster();
      connection = new Cluster(cluster.addresses);
    });
    after(async () => {
      connection?.disconnect();
      await cluster?.kill();
    });

    it('refuses a name without a hash tag, with the fix', () => {
      for (const open of [work, broadcaster]) {
        expect(() => open(listeners, { connection })).to.throw(
          TypeError,
          /as in queue: "\{spec\d+\}"/,
        );
      }
    });

    for (const tagged of [{ queue: '{earshot}' }, { prefix: '{jobs}' }]) {
      it(`works with ${inspect(tagged)}`, async () => {
        work(listeners, { connection, ...tagged });
        await expectToWork(busFor(listeners, { connection, ...tagged }));
      });
    }
  });
});
