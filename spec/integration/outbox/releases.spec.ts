import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { carryContext } from 'earshot/context';
import { Outbox } from 'earshot/outbox';
import sinon from 'sinon';
import { ROOT, until } from '../../support/helpers';
import { Money, Secret, types } from '../../support/job-arguments';
import { useShop } from '../../support/shop';
import { consumer } from '../support/consumer';
import { LIBRARIES } from '../support/libraries';
import { COMPILER_TIME_LIMIT, linksTo } from '../support/sample-project';
import { useDatabases, useRedisQueue } from '../support/suites';

const STORED_BY_03 = require('../fixtures/outbox/stored-by-0.3.0.json');

describe('The outbox beside earlier releases', () => {
  const servers = useDatabases('postgres');

  for (const dialect of ['postgres', 'mysql', 'sqlite']) {
    it(`has the tables of 0.3.0 on ${dialect}`, () => {
      const { schema, inboxSchema } = STORED_BY_03;
      const now = [Outbox.schema(dialect), Outbox.inboxSchema(dialect)];
      expect(now).to.eql([schema[dialect], inboxSchema[dialect]]);
    });
  }

  describe('on one table and one queue', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    const tenant = new AsyncLocalStorage();
    const releases = {};
    before(function () {
      this.timeout(COMPILER_TIME_LIMIT);
      const links = linksTo(join(ROOT, 'node_modules'), 'bullmq', 'devalue', 'ioredis');
      for (const version of ['0.1.0', '0.2.0', '0.3.0']) {
        const source = join(__dirname, `../fixtures/earshot-${version}.tgz`);
        releases[version] = createRequire(join(consumer({ source, links }), 'index.js'));
      }
    });
    beforeEach(async () => {
      // Copies of different releases warn of each other.
      sinon.stub(console, 'warn');
      queues.closing({ close: carryContext({ tenant }) });
      await shop.start({ relay: false, queueOptions: { jobOptions: { timeout: 60_000 } } });
    });

    const options = () => queues.options({ listeners: { mailer: shop.mailer } });
    function outboxOf(version, more) {
      const load = releases[version];
      const queue = queues.closing(new (load('earshot/bullmq').QueueBroadcaster)(options()));
      const { database } = shop.library;
      const { Outbox } = load('earshot/outbox');
      return queues.closing(new Outbox({ database, queue, table: shop.table, ...more }));
    }

    for (const version of ['0.2.0', '0.3.0']) {
      it(`relays and handles the rows of ${version}`, async () => {
        const outbox = outboxOf(version, { relay: false });
        const { Bus } = releases[version]('earshot');
        const bus = new Bus().subscribe(shop.mailer, { async: outbox });
        await outbox.transaction(() => void bus.broadcast('placed', 1));
        await shop.outbox.flush();
        await shop.expectCommittedAndHeard([], [1]);
      });
    }

    it('relays and handles a row that 0.3.0 stored, with its context and classes', async () => {
      await shop.execute(STORED_BY_03.schema.postgres);
      await shop.library.database.transaction((tx) =>
        tx.query('insert into earshot_outbox (payload) values ($1)', [STORED_BY_03.payload]),
      );
      shop.newOutbox({ table: 'earshot_outbox', queueOptions: { queue: 'orders' } });
      const heard = [];
      const placed = (...args) => void heard.push([tenant.getStore(), ...args]);
      queues.work({ mailer: { placed } }, { queue: 'orders', types });
      await until('both jobs have run', () => heard.length === 2);
      expect(heard).to.eql([
        ['acme', 1, { item: 'thé' }],
        ['acme', 2, new Date(0), new Money(250), new Secret('s'), Buffer.from('hi')],
      ]);
      expect(heard[1][4].reveal()).to.equal('s');
    });

    it('tells a repeat by the note that 0.3.0 stored', async () => {
      const inbox = { table: `${shop.table}_notes` };
      const { Bus } = releases['0.3.0']('earshot');
      const answers = [];
      const workOnce = async (load, outbox) => {
        async function placed() {
          answers.push(await outbox.transaction(() => outbox.isRepeat('thé')));
          throw new Error('It fails after its commit.');
        }
        const worker = load('earshot/bullmq').startWorker(
          queues.options({ listeners: { mailer: { placed } } }),
        );
        await once(queues.closing(worker), 'failed');
        await worker.close();
      };
      const old = outboxOf('0.3.0', { inbox, relay: false });
      await old.migrate();
      const queue = queues.broadcaster({ mailer: shop.mailer }, { jobOptions: { attempts: 1 } });
      await new Bus().subscribe(shop.mailer, { async: queue }).broadcastAsync('placed');

      await workOnce(releases['0.3.0'], old);
      const [job] = await queues.failedJobs(1);
      await job.retry();
      await workOnce(require, shop.newOutbox({ inbox, relay: false }));
      expect(answers).to.eql([false, true]);
    });

    for (const version of ['0.1.0', '0.2.0']) {
      it(`has a row with a context and a timeout relayed by 0.2, and handled by ${version}`, async () => {
        await tenant.run('acme', () => shop.outbox.transaction((tx) => shop.place(tx, 1)));
        outboxOf('0.2.0', { sweep: 10 });
        queues.closing(releases[version]('earshot/bullmq').startWorker(options()));
        await until('it is heard', () => shop.heard.length > 0);
        expect(shop.heard).to.eql([1]);
      });
    }

    it('has its context passed on by a relay of 0.2', async () => {
      await tenant.run('acme', () => shop.outbox.transaction((tx) => shop.place(tx, 1)));
      outboxOf('0.2.0', { sweep: 10 });
      queues.work({ mailer: { placed: () => void shop.heard.push(tenant.getStore()) } });
      expect(await until('it is heard', () => shop.heard[0])).to.equal('acme');
    });
  });
});
