import { Queue } from 'bullmq';
import { expect } from 'chai';
import { Bus } from 'earshot';
import { QueueBroadcaster } from 'earshot/bullmq';
import { describeOnQueues } from '../../support/backend';

describeOnQueues("A broadcaster's help for a dashboard", (queues) => {
  const mailer = { orderPlaced() {} };

  async function storeAndRead(...args) {
    const queue = queues.broadcaster({ mailer });
    await new Bus().subscribe(mailer, { async: queue }).broadcastAsync('order_placed', ...args);
    const [job] = await queue.bullQueues()[0].getWaiting();
    const { readJob } = queue;
    return readJob(job.data);
  }

  it('readJob decodes a job', async () => {
    const args = [new Date(7), new Map([[1, 2n]])];
    const names = { listener: 'mailer', method: 'orderPlaced', event: 'order_placed' };
    expect(await storeAndRead(...args)).to.eql({ ...names, args });
  });

  it("readJob doesn't hide a subclass's method of that name", async () => {
    class OwnQueue extends QueueBroadcaster {
      readJob() {
        return 'own';
      }
    }
    const queue = new OwnQueue({ ...queues.options(), listeners: { mailer } });
    await queue.close();
    expect(queue.readJob()).to.equal('own');
  });

  it('readJob gives what JSON can show', async () => {
    const cycle = { id: 1n };
    cycle.self = cycle;
    const summary = await storeAndRead(cycle, new Map([['a', new Set([NaN])]]), new Error('no'));
    expect(JSON.parse(JSON.stringify(summary)).args).to.eql([
      { id: '1', self: '[as above]' },
      [['a', ['NaN']]],
      { name: 'Error', message: 'no' },
    ]);
  });

  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const UNREADABLE = { nothing: undefined, text: 'a', 'a later format': { version: 2 }, proxy };
  for (const [what, data] of Object.entries(UNREADABLE)) {
    it(`readJob doesn't throw for ${what}`, () => {
      const summary = queues.broadcaster({ mailer }).readJob(data);
      expect(summary).to.eql({ listener: '', method: '', event: '', args: undefined });
    });
  }

  it('bullQueues gives each queue, which the broadcaster closes', async () => {
    const queue = queues.broadcaster(
      { mailer },
      { queueFor: { mailer: queues.otherQueue('mail') } },
    );
    const bullQueues = queue.bullQueues();
    await queue.close();
    expect(bullQueues.map((each) => [each instanceof Queue, each.name, !!each.closing])).to.eql([
      [true, queues.options().queue, true],
      [true, queues.otherQueue('mail'), true],
    ]);
  });
});
