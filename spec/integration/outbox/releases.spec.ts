import { AsyncLocalStorage } from 'node:async_hooks';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { carryContext } from 'earshot/context';
import sinon from 'sinon';
import { ROOT, until } from '../../support/helpers';
import { useShop } from '../../support/shop';
import { consumer } from '../support/consumer';
import { LIBRARIES } from '../support/libraries';
import { linksTo } from '../support/sample-project';
import { useDatabases, useRedisQueue } from '../support/suites';

describe('The outbox beside earlier releases', () => {
  const servers = useDatabases('postgres');

  describe('on one table and one queue', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    const tenant = new AsyncLocalStorage();
    const releases = {};
    before(() => {
      const links = linksTo(join(ROOT, 'node_modules'), 'bullmq', 'devalue', 'ioredis');
      for (const version of ['0.1.0', '0.2.0']) {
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
    function outboxOf02(more) {
      const queue = queues.closing(
        new (releases['0.2.0']('earshot/bullmq').QueueBroadcaster)(options()),
      );
      const { database } = shop.library;
      return queues.closing(
        new (releases['0.2.0']('earshot/outbox').Outbox)({
          database,
          queue,
          table: shop.table,
          ...more,
        }),
      );
    }

    it('relays and handles the rows of 0.2', async () => {
      const outbox = outboxOf02({ relay: false });
      const bus = new (releases['0.2.0']('earshot').Bus)().subscribe(shop.mailer, {
        async: outbox,
      });
      await outbox.transaction(() => void bus.broadcast('placed', 1));
      await shop.outbox.flush();
      await shop.expectCommittedAndHeard([], [1]);
    });

    for (const version of ['0.1.0', '0.2.0']) {
      it(`has a row with a context and a timeout relayed by 0.2, and handled by ${version}`, async () => {
        await tenant.run('acme', () => shop.outbox.transaction((tx) => shop.place(tx, 1)));
        outboxOf02({ sweep: 10 });
        queues.closing(releases[version]('earshot/bullmq').startWorker(options()));
        await until('it is heard', () => shop.heard.length > 0);
        expect(shop.heard).to.eql([1]);
      });
    }

    it('has its context passed on by a relay of 0.2', async () => {
      await tenant.run('acme', () => shop.outbox.transaction((tx) => shop.place(tx, 1)));
      outboxOf02({ sweep: 10 });
      queues.work({ mailer: { placed: () => void shop.heard.push(tenant.getStore()) } });
      expect(await until('it is heard', () => shop.heard[0])).to.equal('acme');
    });
  });
});
