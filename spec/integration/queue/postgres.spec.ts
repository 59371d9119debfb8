import { randomUUID } from 'node:crypto';
import { connect, createServer } from 'node:net';
import { createPostgresBackend } from 'bullmq';
import { expect } from 'chai';
import { Bus, deferred } from 'earshot';
import { EnqueueError, QueueBroadcaster, startWorker } from 'earshot/bullmq';
import { Pool } from 'pg';
import sinon from 'sinon';
import { boom, rejection, sleep, until } from '../../support/helpers';
import { useQueue } from '../../support/queues';
import { specifyFailures } from '../support/failures';
import { sparePort } from '../support/processes';
import { startRelay } from '../support/relay';
import { startPostgres } from '../support/servers';
import { specifyWorkers } from '../support/workers';

describe('With PostgreSQL', () => {
  const schema = `earshot_${randomUUID().slice(0, 8)}`;
  let postgres, pool;
  before(async () => {
    postgres = await startPostgres();
    pool = new Pool({ connectionString: postgres.url, max: 10 });
    await pool.query(`CREATE SCHEMA ${schema}; CREATE TABLE ${schema}.orders (id int PRIMARY KEY)`);
  });
  after(async () => {
    await pool?.query(`DROP SCHEMA ${schema} CASCADE`);
    await pool?.end();
    await postgres?.stop();
  });

  async function transaction(work) {
    const client = await pool.connect();
    try {
      await client.query('BEGIN');
      await work(client);
      await client.query('COMMIT');
    } catch (error) {
      await client.query('ROLLBACK');
      throw error;
    } finally {
      client.release();
    }
  }

  it('listeners hear exactly the committed ones of 200 concurrent transactions, and can read their rows', async () => {
    const read = [];
    const bus = new Bus().on('placed', async (id) =>
      read.push(
        (await pool.query(`SELECT id FROM ${schema}.orders WHERE id = $1`, [id])).rows[0]?.id,
      ),
    );
    const ids = [...Array(200).keys()];
    const results = await Promise.allSettled(
      ids.map((id) =>
        deferred(() =>
          transaction(async (client) => {
            await client.query(`INSERT INTO ${schema}.orders VALUES ($1)`, [id]);
            await bus.broadcastAsync('placed', id);
            // A quarter fail in the program, and a quarter in the database.
            if (id % 4 === 1) throw boom;
            await client.query('SELECT 1 / $1::int', [id % 4 === 3 ? 0 : 1]);
          }),
        ),
      ),
    );

    const committed = ids.filter((id) => id % 2 === 0);
    expect(ids.filter((id) => results[id].status === 'fulfilled')).to.eql(committed);
    expect(
      (await pool.query(`SELECT id FROM ${schema}.orders`)).rows.map(({ id }) => id),
    ).to.have.members(committed);
    expect(read).to.have.members(committed);
  });

  describe("as BullMQ's backend", () => {
    const optionsFor = (url, listeners) => ({
      connection: { connectionString: url, schema, migrate: true },
      backend: createPostgresBackend,
      listeners,
    });

    const tools = useQueue(() => optionsFor(postgres.url));

    describe('jobs that fail', () => specifyFailures(tools));
    describe('on a worker,', () => specifyWorkers(tools));

    it('a prefix is taken, with a warning that it has no effect', async () => {
      const warn = sinon.stub(console, 'warn');
      await tools.busFor({ mailer: { a() {} } }, { prefix: 'app' }).broadcastAsync('a');
      expect(await tools.raw().getWaitingCount()).to.equal(1);
      expect(warn.firstCall.lastArg).to.contain('"schema"');
    });

    describe('both sides recover', () => {
      let relay, heard, errors;
      const listeners = { echo: { said: (word) => void heard.push(word) } };
      const optionsAt = (url, port) => ({
        ...optionsFor(Object.assign(new URL(url), { host: `127.0.0.1:${port}` }).href, listeners),
        timeout: 1000,
      });
      const startWorkerAt = (url, port) =>
        tools.work(listeners, optionsAt(url, port)).on('error', (error) => errors.push(error));
      function open(url, port) {
        startWorkerAt(url, port);
        return tools.busFor(listeners, optionsAt(url, port));
      }
      async function expectToWork(bus, word) {
        await until('an enqueue succeeds', () =>
          bus.broadcastAsync('said', word).then(
            () => true,
            () => false,
          ),
        );
        await until('the job is handled', () => heard.includes(word));
      }
      const realPort = () => Number(new URL(postgres.url).port || 5432);
      beforeEach(async () => {
        [heard, errors] = [[], []];
        relay = tools.closing(await startRelay(realPort(), new URL(postgres.url).hostname));
      });

      it('from a failed start', async () => {
        relay.moveTo(await sparePort());
        const bus = open(postgres.url, relay.port);
        await until('the worker has reported it', () => errors.length > 1);
        relay.moveTo(realPort());
        await expectToWork(bus, 'a\ud800');
      });

      it('from connections that stay read-only, as those to a demoted primary do', async () => {
        const url = Object.assign(new URL(postgres.url), { pathname: schema }).href;
        await pool.query(`CREATE DATABASE ${schema}`);
        tools.closing({ close: () => pool.query(`DROP DATABASE ${schema} WITH (FORCE)`) });
        const bus = open(url, relay.port);
        await expectToWork(bus, 'before');

        // The setting holds for the connections that are made while it is set.
        await pool.query(`ALTER DATABASE ${schema} SET default_transaction_read_only = on`);
        await pool.query(
          'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1',
          [schema],
        );
        const isReadOnly = (error) => error.message.includes('read-only');
        await until('an enqueue is refused', () =>
          bus.broadcastAsync('said').then(() => false, isReadOnly),
        );
        await until('the worker is refused', () => errors.some(isReadOnly));
        await pool.query(`ALTER DATABASE ${schema} RESET default_transaction_read_only`);
        await expectToWork(bus, 'after');
      });

      it('from a link that has gone silent', async () => {
        const bus = open(postgres.url, relay.port);
        await expectToWork(bus, 'before');
        relay.silence();
        await expectToWork(bus, 'after');
      });

      for (const statement of ['LISTEN', 'move_to_active']) {
        it(`from a silence that meets the worker's ${statement}`, async () => {
          const bus = tools.busFor(listeners);
          await bus.broadcastAsync('said', 'before');
          const silenced = relay.silenceAt(statement);
          startWorkerAt(postgres.url, relay.port);
          await silenced;
          await expectToWork(bus, 'after');
        });
      }

      it('from a silence while the worker waits an hour for a delayed job', async () => {
        await tools.busFor(listeners, { jobOptions: { delay: 3_600_000 } }).broadcastAsync('said');
        const bus = open(postgres.url, relay.port);
        await expectToWork(bus, 'before');
        await sleep(500);
        relay.silence();
        await expectToWork(bus, 'after');
      });
    });

    it('jobs are stored and handled, and a failure is kept, NUL characters and all', async () => {
      const [heard, failed] = [[], []];
      const listeners = {
        mailer: {
          sent: (...args) => heard.push(args),
          bounced: (text) => Promise.reject(new Error(text)),
        },
      };
      const queue = new QueueBroadcaster({
        ...optionsFor(postgres.url, listeners),
        jobOptions: { attempts: 1 },
      });
      const bus = new Bus().subscribe(listeners.mailer, { async: queue });
      await Promise.all([
        bus.broadcastAsync('bounced', 'a\0b'),
        bus.broadcastAsync('sent', 'a\0b', new Date(0)),
      ]);
      const worker = startWorker(optionsFor(postgres.url, listeners)).on('failed', (job) =>
        failed.push(job),
      );
      try {
        await until('both are handled', () => heard.length && failed.length, 20_000);
        expect([heard, await failed[0].getState()]).to.eql([[['a\0b', new Date(0)]], 'failed']);
      } finally {
        await Promise.all([queue.close(), worker.close()]);
      }
    });

    it('a broadcaster that started while the server was unreachable recovers', async () => {
      const [real, relayed] = [new URL(postgres.url), new URL(postgres.url)];
      relayed.host = `127.0.0.1:${await sparePort()}`;
      const listeners = { mailer: { sent() {} } };
      const queue = new QueueBroadcaster({
        ...optionsFor(relayed.href, listeners),
        queue: 'late',
        timeout: 2000,
      });
      const bus = new Bus().subscribe(listeners.mailer, { async: queue });
      const relay = createServer((socket) =>
        socket.pipe(connect(Number(real.port || 5432), real.hostname)).pipe(socket),
      );
      try {
        expect(await rejection(bus.broadcastAsync('sent')))
          .to.be.instanceOf(EnqueueError)
          .and.have.property('message')
          .that.contains('ECONNREFUSED');
        relay.listen(Number(relayed.port), '127.0.0.1');
        await bus.broadcastAsync('sent');
      } finally {
        await queue.close();
        relay.close();
      }
    });
  });
});
