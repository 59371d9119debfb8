import { expect } from 'chai';
import sinon from 'sinon';
import { resolveJobOptions, withDefaults } from '../../../lib/bullmq/options/job-options';
import { checkBullmqOptions } from '../../../lib/bullmq/options/pass-through';

describe('An option that BullMQ would ignore', () => {
  const exponential = { type: 'exponential', delay: 1000 };
  function warningsOf(checkOptions, options) {
    const warn = sinon.stub(console, 'warn');
    checkOptions(options);
    return warn.args.map((args) => args.at(-1)).join();
  }

  for (const [checkOptions, options, warning] of [
    [resolveJobOptions, { backoff: { ...exponential, maxDelay: 60_000 } }, '"maxDelay"'],
    [resolveJobOptions, { backoff: { ...exponential, jiter: 0.5 } }, 'Did you mean "jitter"?'],
    [resolveJobOptions, { removeOnFail: { age: 60, max: 5 } }, '"removeOnFail" option "max"'],
    [resolveJobOptions, { maxRetries: 3 }, 'job option "maxRetries"'],
    [checkBullmqOptions, { limiter: { max: 1, duration: 1, groupKey: 'a' } }, '"groupKey"'],
    [checkBullmqOptions, { settings: { backoffStrategies: {} } }, '"backoffStrategies"'],
    [checkBullmqOptions, { gracePeriod: 1000 }, 'option "gracePeriod"'],
  ]) {
    it(`gets a warning with ${warning}`, () => {
      expect(warningsOf(checkOptions, options)).to.contain(warning);
    });
  }

  it("gets none in a backoff for the worker's own strategy", () => {
    expect(warningsOf(resolveJobOptions, { backoff: { type: 'capped', cap: 5 } })).to.equal('');
  });
});

describe('The default backoff', () => {
  it('has jitter', () => {
    expect(withDefaults({}).backoff).to.eql({ type: 'exponential', delay: 1000, jitter: 0.2 });
  });
});
