import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { Bus, deferred, ReleaseError } from 'earshot';
import { QueueBroadcaster } from 'earshot/bullmq';
import { fakeAsync } from 'earshot/testing';
import { Pool } from 'pg';
import { boom, fail, rejection } from '../../support/helpers';
import { redisServer, startPostgres } from '../support/servers';

describe('deferred around transactions of PostgreSQL', () => {
  const table = `earshot_${randomUUID().slice(0, 8)}`;
  let postgres, pool, bus, heard;
  before(async () => {
    postgres = await startPostgres();
    pool = new Pool({ connectionString: postgres.url });
    await pool.query(`CREATE TABLE ${table} (name text PRIMARY KEY)`);
  });
  after(async () => {
    await pool?.query(`DROP TABLE ${table}`);
    await pool?.end();
    await postgres?.stop();
  });

  beforeEach(async () => {
    await pool.query(`TRUNCATE ${table}`);
    heard = [];
    bus = new Bus().on('saved', (name) => heard.push(name));
  });

  /** Commits unless the work throws, or returns a failed Result. */
  async function transaction(work) {
    const client = await pool.connect();
    try {
      await client.query('BEGIN');
      const result = await work(client);
      await client.query(result?.ok === false ? 'ROLLBACK' : 'COMMIT');
      return result;
    } catch (error) {
      await client.query('ROLLBACK');
      throw error;
    } finally {
      client.release();
    }
  }

  async function save(client, name, ...more) {
    await client.query(`INSERT INTO ${table} VALUES ($1)`, [name]);
    bus.broadcast('saved', name, ...more);
  }

  const rows = async () =>
    (await pool.query(`SELECT name FROM ${table} ORDER BY name`)).rows.map(({ name }) => name);
  const expectSavedAndHeard = async (saved, wereHeard = saved) =>
    expect({ saved: await rows(), heard }).to.eql({ saved, heard: wereHeard });

  describe('that roll back by a Result', () => {
    const place = (name, ok, options) =>
      deferred(() => transaction((client) => save(client, name).then(() => ({ ok }))), options);

    it('drops their broadcasts with releaseIf', async () => {
      const options = { releaseIf: (result) => result.ok };
      const results = await Promise.all([place('a', false, options), place('b', true, options)]);
      expect(results).to.eql([{ ok: false }, { ok: true }]);
      await expectSavedAndHeard(['b']);
    });

    it("can't know of the rollback without it", async () => {
      await place('a', false);
      await expectSavedAndHeard([], ['a']);
    });
  });

  describe('that write an audit row on a second connection, and roll back', () => {
    const place = (options) =>
      deferred(() =>
        transaction(async (client) => {
          await save(client, 'order');
          await deferred(() => transaction((second) => save(second, 'audit')), options);
          throw boom;
        }),
      );

    it("releases the row's broadcast with independent", async () => {
      expect(await rejection(place({ independent: true }))).to.equal(boom);
      await expectSavedAndHeard(['audit']);
    });

    it('takes it for a savepoint without', async () => {
      await rejection(place());
      await expectSavedAndHeard(['audit'], []);
    });
  });

  describe('in which a slow branch of Promise.all outlives the rollback', () => {
    async function place(options) {
      let slowBranch, goOn;
      const rolledBack = new Promise((resolve) => (goOn = resolve));
      const work = (client) => {
        slowBranch = client
          .query(`INSERT INTO ${table} VALUES ('slow')`)
          .then(() => rolledBack)
          .then(() => bus.broadcast('saved', 'slow'));
        return Promise.all([slowBranch, client.query('SELECT 1 / 0')]);
      };
      const error = await rejection(deferred(() => transaction(work), options));
      expect(error.message).to.equal('division by zero');
      goOn();
      await slowBranch;
    }

    it("drops its broadcast with late: 'drop'", async () => {
      await place({ late: 'drop' });
      await expectSavedAndHeard([]);
    });

    it('delivers it by default', async () => {
      await place();
      await expectSavedAndHeard([], ['slow']);
    });

    it('spares later transactions on the same connections', async () => {
      await Promise.all(
        [1, 2, 3].map(() => deferred(() => transaction(fail), { late: 'drop' }).catch(() => {})),
      );
      await Promise.all(['a', 'b', 'c'].map((name) => transaction((client) => save(client, name))));
      heard.sort();
      await expectSavedAndHeard(['a', 'b', 'c']);
    });
  });

  it('gives the saved row in a ReleaseError when a listener fails', async () => {
    bus.on('saved', fail);
    const work = (client) => save(client, 'order').then(() => ({ id: 7 }));
    const error = await rejection(deferred(() => transaction(work)));
    expect(error)
      .to.be.instanceOf(ReleaseError)
      .and.deep.include({ value: { id: 7 } });
    await expectSavedAndHeard(['order']);
  });

  describe("with a queued listener, and an argument that can't be queued,", () => {
    const mailer = { saved() {} };
    let redis, queue;
    before(async () => {
      redis = await (await redisServer()).start();
      queue = new QueueBroadcaster({ connection: redis.url, listeners: { mailer } });
    });
    after(async () => {
      await queue?.close();
      await redis?.kill();
    });
    beforeEach(() => bus.subscribe(mailer, { async: queue }));

    it('rolls back', async () => {
      const error = await rejection(
        deferred(() => transaction((client) => save(client, 'a', fail))),
      );
      expect(error.message).to.contain('args[1] is a function');
      await expectSavedAndHeard([]);
    });

    it('fails a test under fakeAsync too', () => {
      expect(() => fakeAsync(() => bus.broadcast('saved', fail))).to.throw('args[0] is a function');
    });
  });
});
