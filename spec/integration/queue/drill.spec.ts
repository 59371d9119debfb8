import { expect } from 'chai';
import { Bus } from 'earshot';
import { currentJob } from 'earshot/bullmq';
import { recordingLogger, sleep, toArray, until } from '../../support/helpers';
import { range, useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { QUEUE_BACKENDS, useDatabases } from '../support/suites';

const ORDERS = range(200);
const isCommitted = (id) => id % 10 !== 0;
const COMMITTED = ORDERS.filter(isCommitted);
const sorted = (ids) => [...ids].sort((a, b) => a - b);

for (const [backend, useServer] of Object.entries(QUEUE_BACKENDS)) {
  describe(`Someone on call, with a queue on ${backend},`, () => {
    const servers = useDatabases('postgres');
    const queues = useServer();
    const shop = useShop(queues, () =>
      LIBRARIES.pg.open('postgres', servers.postgres.url, { size: 5 }),
    );

    it('sees an outage, mends it and restarts the workers, and no event or attempt is lost', async () => {
      const mailServer = { state: 'down', firstRefusalAt: undefined, sent: [] };
      const attemptsAfterMending = new Map();
      const billed = [];
      const mailer = {
        async placed({ id }) {
          const { attempt, signal } = currentJob();
          if (mailServer.state === 'down') {
            await sleep(20);
            mailServer.firstRefusalAt ??= Date.now();
            throw new Error(`Can't mail order ${id}`, { cause: new Error('connect ECONNREFUSED') });
          }
          attemptsAfterMending.set(id, [...(attemptsAfterMending.get(id) ?? []), attempt]);
          if (mailServer.state === 'slow') await sleep(60_000, 0, { signal });
          mailServer.sent.push(id);
        },
      };
      const billing = { placed: ({ id }) => void billed.push(id) };

      const mail = queues.otherQueue('mail');
      const listeners = { mailer, billing };
      const options = { queueFor: { mailer: mail }, timeout: 30_000 };
      // Half of the mails fail for good, and the others wait for their last attempt.
      const jobOptions = ({ args }) => ({ attempts: 1 + (args[0].id % 2), backoff: 3_600_000 });
      const queue = queues.broadcaster(listeners, { ...options, jobOptions });
      const outbox = shop.newOutbox({ queue });
      await outbox.migrate();
      const bus = new Bus()
        .subscribe(mailer, { async: outbox })
        .subscribe(billing, { async: outbox });
      const placeOrder = (id) =>
        outbox.transaction(async (tx) => {
          await tx.query(`insert into ${shop.orders} values (${id})`);
          bus.broadcast('placed', { id, at: new Date(id) });
          if (!isCommitted(id)) throw new Error('Out of stock');
        });

      const logger = recordingLogger();
      let firstLineAt;
      const timed = (level) => (entry) => ((firstLineAt ??= Date.now()), logger[level](entry));
      const common = {
        ...options,
        logger: { error: timed('error'), warn: timed('warn') },
        closeTimeout: 50,
      };
      const startWorkers = () => [
        queues.work(listeners, { ...common, concurrency: 20 }),
        queues.work(listeners, { ...common, queue: mail, concurrency: 4 }),
      ];
      const workers = startWorkers();

      // The mail server is down under load, and the log says so within a second.
      await Promise.allSettled(ORDERS.slice(0, 150).map(placeOrder));
      await until('it is logged', () => firstLineAt);
      expect(firstLineAt - mailServer.firstRefusalAt).to.be.below(1000);
      expect(logger.lines[0]).to.match(/"mailer.placed".*Can't mail order.*ECONNREFUSED/);

      // The jobs are listed with their arguments and causes.
      await until('all have failed', async () => {
        const [, { delayed, failed }] = await queue.counts();
        return delayed + failed === 135;
      });
      const failures = await toArray(queue.failures({ listener: 'mailer' }));
      expect(failures.map(({ args }) => args[0])).to.have.deep.members(
        COMMITTED.slice(0, 135).map((id) => ({ id, at: new Date(id) })),
      );
      for (const { error } of failures) expect(error.stack).to.contain('Caused by: Error: connect');
      expect(logger.lines.length).to.be.at.most(2);

      // The mail server comes back, so slow that it fills its worker. Billing goes on all the same.
      mailServer.state = 'slow';
      for await (const job of queue.failures({ listener: 'mailer' })) await job.retry();
      await Promise.allSettled(ORDERS.slice(150).map(placeOrder));
      await until('all is billed', () => billed.length === COMMITTED.length);
      await until('the mail worker is full', () => attemptsAfterMending.size === 4);
      expect(mailServer.sent).to.eql([]);

      // The workers restart in mid-job, at a last attempt.
      await Promise.all(workers.map((worker) => worker.close()));
      mailServer.state = 'up';
      startWorkers();
      await until('all is mailed', () => mailServer.sent.length >= COMMITTED.length);

      expect(await shop.committed()).to.eql(COMMITTED);
      expect([sorted(mailServer.sent), sorted(billed)]).to.eql([COMMITTED, COMMITTED]);
      const interrupted = [...attemptsAfterMending.values()].filter((each) => each.length > 1);
      expect(interrupted.map(([before, after]) => after - before)).to.eql([0, 0, 0, 0]);
      expect([await toArray(queue.failures()), shop.errors]).to.eql([[], []]);
    }).timeout(120_000);
  });
}
