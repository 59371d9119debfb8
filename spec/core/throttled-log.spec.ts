import { expect } from 'chai';
import sinon from 'sinon';
import { ThrottledLog } from '../../lib/core/util/throttled-log';
import { boom, fail, recordingLogger } from '../support/helpers';
import { range } from '../support/shop';

describe("A worker's log", () => {
  let clock, logger, log;
  const logError = (message, topic = 'mailer') =>
    log.writeThrottled(topic, { level: 'warn', text: 'It failed', error: new Error(message) });
  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    logger = recordingLogger();
    log = new ThrottledLog(logger);
  });

  it('has the first of like errors at once, and the number of the others after a minute', () => {
    for (const id of range(200)) logError(`No mail to user${id}@example.com`);
    clock.tick(60_000);
    expect(logger.lines).to.eql([
      'warn: [earshot] It failed: No mail to user0@example.com',
      'warn: [earshot] 199 more like this in the last minute. It failed: No mail to user199@example.com',
    ]);
  });

  it('has an error at once again after a quiet minute', () => {
    logError('down');
    clock.tick(60_000);
    logError('down');
    expect(logger.lines).to.have.length(2);
  });

  it('has at once an error of another kind, or of another topic', () => {
    logError('down');
    logError('denied');
    logError('down', 'billing');
    expect(logger.lines).to.have.length(3);
  });

  it('is not flooded by errors that all differ', () => {
    for (const length of range(200)) logError('x'.repeat(length + 1));
    expect(logger.lines).to.have.length(11);
  });

  it('has the number of the held-back errors at a flush, and then no timer', () => {
    logError('down');
    logError('down');
    log.flush();
    expect([logger.lines[1].includes('1 more'), clock.countTimers()]).to.eql([true, 0]);
  });

  it('gives the logger one argument, with the error as its cause', () => {
    log.write({ level: 'error', text: 'It failed', error: boom });
    expect(logger.calls.map((args) => [args.length, args[0].cause])).to.eql([[1, boom]]);
  });

  it('goes to the console if the logger throws', () => {
    const logged = sinon.stub(console, 'error');
    new ThrottledLog({ error: fail, warn: fail }).write({ level: 'warn', text: 'It failed.' });
    expect(logged.args[0]).to.include.members(['[earshot] It failed.', boom]);
  });
});
