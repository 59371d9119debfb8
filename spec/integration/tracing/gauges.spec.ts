import { SpanStatusCode } from '@opentelemetry/api';
import { expect } from 'chai';
import { traceListeners } from 'earshot/opentelemetry';
import sinon from 'sinon';
import { never, until } from '../../support/helpers';
import { useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { QUEUE_BACKENDS, useDatabases } from '../support/suites';
import { startSdk } from '../support/telemetry.cjs';

for (const [backend, useServer] of Object.entries(QUEUE_BACKENDS)) {
  describe(`traceListeners, with a queue on ${backend} and an outbox,`, () => {
    const servers = useDatabases('postgres');
    const queues = useServer();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    let sdk, undo, queue;
    beforeEach(async () => {
      queue = queues.broadcaster(
        { mailer: shop.mailer },
        { jobOptions: { timestamp: Date.now() - 60_000 } },
      );
      await shop.start({ queue, relay: false });
      // Before the SDK, as when a module calls it as it loads.
      undo = traceListeners({ queue, outbox: shop.outbox });
      sdk = startSdk();
      await until('the gauges are there', async () => (await sdk.metrics()).length > 0);
    });
    afterEach(() => (undo(), sdk.stop()));

    const place = (id) => shop.outbox.transaction((tx) => shop.place(tx, id));
    async function pointsOf(name) {
      const metric = (await sdk.metrics()).find(({ descriptor }) => descriptor.name === name);
      return metric?.dataPoints.map(({ attributes, value }) => [
        ...Object.values(attributes),
        value,
      ]);
    }

    it("reports the queue's jobs by state", async () => {
      await place(1);
      await shop.outbox.flush();
      const { queue: name } = queues.options();
      expect(await pointsOf('earshot.queue.jobs')).to.eql([
        [name, 'waiting', 1],
        [name, 'active', 0],
        [name, 'delayed', 0],
        [name, 'failed', 0],
      ]);
    });

    it('reports the age of the oldest waiting job in seconds', async () => {
      await place(1);
      await shop.outbox.flush();
      expect((await pointsOf('earshot.queue.oldest_waiting.age'))[0][1]).to.be.within(60, 120);
    });

    it("reports the outbox's rows and their age", async () => {
      await Promise.all([place(1), place(2)]);
      await shop.execute(`update ${shop.table} set created_at = now() - interval '1 minute'`);
      expect(await pointsOf('earshot.outbox.rows')).to.eql([[2]]);
      expect((await pointsOf('earshot.outbox.oldest.age'))[0][0]).to.be.within(59, 120);
    });

    it("logs a queue that can't be read, and still reports the outbox", async () => {
      const logged = sinon.stub(console, 'error');
      await place(1);
      await queue.close();
      expect(await pointsOf('earshot.outbox.rows')).to.eql([[1]]);
      expect(logged.args.join()).to.contain("gauges couldn't be read");
    });

    it('reads nothing once it has ended', async () => {
      const counts = sinon.spy(queue, 'counts');
      undo();
      await sdk.metrics();
      expect(counts.callCount).to.equal(0);
    });

    it("ends the span of a listener that hangs at its job's timeout, as failed", async () => {
      const listeners = { crm: { placed: never } };
      const jobOptions = { timeout: 50, attempts: 1 };
      await queues.busFor(listeners, { jobOptions }).broadcastAsync('placed');
      queues.work(listeners, { onFinalFailure() {} });
      await queues.failedJobs(1);
      const message = 'The listener "crm.placed" timed out after 50 ms.';
      expect(sdk.spans().map(({ status }) => status)).to.eql([
        { code: SpanStatusCode.ERROR, message },
      ]);
    });
  });
}

describe('traceListeners', () => {
  for (const name of ['queue', 'outbox']) {
    it(`refuses a wrong ${name}`, () => {
      expect(() => traceListeners({ [name]: {} })).to.throw(`The option "${name}" must be a`);
    });
  }
});
