import { expect } from 'chai';
import { Bus } from 'earshot';
import { describeOnQueues } from '../../support/backend';
import { fail, recordingLogger, rejection, sleep, until } from '../../support/helpers';
import { gate } from '../../support/shop';

describeOnQueues("A broadcaster's counts", (queues) => {
  const [mailer, billing] = [{ placed() {} }, { placed() {} }];
  let queue;
  /** Queues a job whose one argument is its job options. */
  const send = (jobOptions = {}, listener = mailer) =>
    new Bus().subscribe(listener, { async: queue }).broadcastAsync('placed', jobOptions);
  const open = (more = {}) =>
    queues.broadcaster({ mailer, billing }, { jobOptions: ({ args }) => args[0], ...more });
  const oldestWaiting = async () => (await queue.counts())[0].oldestWaiting;
  beforeEach(() => (queue = open()));

  it('are zero for a new queue', async () => {
    const zeros = { waiting: 0, active: 0, delayed: 0, failed: 0, oldestWaiting: undefined };
    expect(await queue.counts()).to.eql([{ queue: queues.options().queue, ...zeros }]);
  });

  it('tell the states apart', async () => {
    const [begun, done] = [gate(), gate()];
    const placed = ({ attempts }) => (attempts ? fail() : (begun.open(), done.opened));
    for (const options of [{ attempts: 1 }, {}, {}, { priority: 1 }, { delay: 60_000 }]) {
      await send(options);
    }
    queues.work({ mailer: { placed } }, { logger: recordingLogger() });
    await begun.opened;
    const [counts] = await queue.counts().finally(done.open);
    expect(counts).to.include({ waiting: 2, active: 1, delayed: 1, failed: 1 });
  });

  it('have an entry for each queue, the default one first', async () => {
    queue = open({ queueFor: { mailer: queues.otherQueue('mail') } });
    await Promise.all([send(), send(), send({}, billing)]);
    expect((await queue.counts()).map((counts) => [counts.queue, counts.waiting])).to.eql([
      [queues.options().queue, 1],
      [queues.otherQueue('mail'), 2],
    ]);
  });

  it('include the jobs of a paused queue', async () => {
    await queue.bullQueues()[0].pause();
    await send();
    expect((await queue.counts())[0].waiting).to.equal(1);
  });

  for (const [kind, options] of Object.entries({
    'ordinary jobs': {},
    'jobs with a priority': { priority: 3 },
    'jobs with lifo': { lifo: true },
  })) {
    it(`give the time of the oldest of ${kind}`, async () => {
      for (const timestamp of [1000, 2000, 3000]) await send({ ...options, timestamp });
      expect(await oldestWaiting()).to.eql(new Date(1000));
    });
  }

  it("don't count a job's delay as waiting", async () => {
    await send({ timestamp: 1000, delay: 5000 });
    const [job] = await until('it is stored', () => queues.raw().getDelayed());
    await job.promote();
    await sleep(5);
    expect(await oldestWaiting()).to.eql(new Date(6000));
  });

  it('are refused after the close', async () => {
    await queue.close();
    expect((await rejection(queue.counts())).message).to.equal('The broadcaster is closed.');
  });
});
