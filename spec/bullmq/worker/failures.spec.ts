import { inspect } from 'node:util';
import { expect } from 'chai';
import { instrument } from 'earshot/diagnostics';
import sinon from 'sinon';
import { describeOnQueues } from '../../support/backend';
import { fail, never, recordingLogger, sleep, until } from '../../support/helpers';
import { range } from '../../support/shop';

describeOnQueues('A failed attempt', (queues) => {
  let logger;
  beforeEach(() => (logger = recordingLogger()));
  const firstLine = () => until('it is logged', () => logger.lines[0]);

  async function run(placed, jobOptions, workerOptions = {}, count = 1) {
    const listeners = { mailer: { placed } };
    const bus = queues.busFor(listeners, { jobOptions });
    await Promise.all(range(count).map(() => bus.broadcastAsync('placed', 'secret')));
    return queues.work(listeners, { logger, ...workerOptions });
  }

  it('is logged with its listener, its number, its error and the next attempt', async () => {
    await run(() => Promise.reject(new Error('no mail', { cause: 'refused' })), {
      backoff: 90_000,
    });
    expect(await firstLine()).to.match(
      /^warn: .*"mailer.placed".* attempt 1 of 10, and is tried again in 90 s: no mail; caused by: "refused"$/,
    );
  });

  it("is logged as an error if it was the job's last", async () => {
    await run(fail, { attempts: 1 });
    expect(await firstLine()).to.match(/^error: .* has failed for good, at attempt 1 of 1: boom$/);
  });

  it('is logged to the console by default', async () => {
    const warn = sinon.stub(console, 'warn');
    await run(fail, {}, { logger: undefined });
    await until('it is logged', () => warn.args.join().includes('attempt 1 of 10'));
    expect(warn.lastCall.args).to.have.length(1);
  });

  it('is counted if it is like an earlier one, and the count is logged at the close', async () => {
    const worker = await run(fail, { attempts: 1 }, {}, 20);
    await queues.failedJobs(20);
    await worker.close();
    expect(logger.lines.filter((line) => line.includes('boom'))).to.have.length(2);
    expect(logger.lines.at(-1)).to.contain('19 more like this');
  });

  it("isn't logged if the user listens for 'failed'", async () => {
    const worker = await run(fail, {}, { autorun: false });
    const failed = new Promise((resolve) => worker.on('failed', resolve));
    void worker.run();
    await failed;
    expect(logger.lines).to.eql([]);
  });

  it('is logged without the arguments', async () => {
    await run(fail, { attempts: 1 });
    await firstLine();
    expect(inspect(logger.calls, { depth: 9 })).not.to.contain('secret');
  });

  const stored = { version: 1, listener: 'mailer', method: 'placed' };
  for (const [what, data] of Object.entries({
    "data that isn't earshot's": { card: 'secret' },
    'broken data': { ...stored, method: 7, args: '["secret"]' },
    'arguments that are no JSON': { ...stored, args: 'secret' },
    'arguments that are no array': { ...stored, args: '["secret"]' },
  })) {
    it(`of a job with ${what} is logged without them`, async () => {
      await run(fail, {}, {}, 0);
      await queues.raw().add('mailer.placed', data);
      await firstLine();
      expect(inspect(logger.calls, { depth: 9 })).not.to.contain('secret');
    });
  }

  for (const [what, placed] of Object.entries({ hangs: never, 'ends late': () => sleep(200) })) {
    it(`at the timeout of a listener that ${what} is seen by an instrument`, async () => {
      const seen = [];
      const watch = ({ mode }, next) =>
        mode === 'worker' ? next().catch((error) => void seen.push(error.name)) : next();
      queues.closing({ close: instrument(watch) });
      await run(placed, { timeout: 30, attempts: 1 });
      await queues.failedJobs(1);
      expect(seen).to.eql(['TimeoutError']);
    });
  }

  it('needs a logger with both methods', () => {
    expect(() => queues.work({ mailer: {} }, { logger: { error() {} } })).to.throw(
      'The option "logger" must be an object with the methods "error" and "warn"',
    );
  });
});
