import { expect } from 'chai';
import { describeOnQueues } from '../support/backend';
import { fail, recordingLogger, until } from '../support/helpers';

describeOnQueues("A job with the user's jobId", (queues) => {
  let heard, logger;
  const mailer = { placed: (word) => (word === 'bad' ? fail() : void heard.push(word)) };
  const open = (more = {}) =>
    queues.busFor(
      { mailer },
      { logger, jobOptions: () => ({ jobId: 'order-7', attempts: 1, ...more }) },
    );
  beforeEach(() => {
    heard = [];
    logger = recordingLogger();
  });

  async function failFirst(bus) {
    await bus.broadcastAsync('placed', 'bad');
    const worker = queues.work({ mailer }, { logger });
    await queues.failedJobs(1);
    return worker;
  }

  it('runs though a job with that id has failed for good, which stays', async () => {
    const bus = open();
    await failFirst(bus);
    await bus.broadcastAsync('placed', 'later');
    await until('it is heard', () => heard.length > 0);
    expect([heard, await queues.raw().getFailedCount()]).to.eql([['later'], 1]);
  });

  it('still keeps out duplicates while it waits beside such a job', async () => {
    const bus = open();
    await (await failFirst(bus)).close();
    for (const word of ['first', 'second']) await bus.broadcastAsync('placed', word);
    expect(await queues.raw().getWaitingCount()).to.equal(1);
  });

  it('is dropped in silence while a job with that id waits', async () => {
    const bus = open();
    for (const word of ['first', 'second']) await bus.broadcastAsync('placed', word);
    expect([await queues.raw().getWaitingCount(), logger.lines]).to.eql([1, []]);
  });

  it('is dropped with a warning while a completed job with that id is kept', async () => {
    const [bus, raw] = [open({ removeOnComplete: false }), queues.raw()];
    await bus.broadcastAsync('placed', 'first');
    queues.work({ mailer });
    await until('it is done', () => raw.getCompletedCount());
    await bus.broadcastAsync('placed', 'second');
    expect(logger.lines.join()).to.match(/"mailer.placed" is dropped.*"order-7"/);
  });
});
