import { expect } from 'chai';
import { stackWithCauses } from '../../lib/bullmq/error-text';
import { summarizeError } from '../../lib/core/util/error-text';
import { fail } from '../support/helpers';

describe("An error's text", () => {
  const countCauses = (error) => stackWithCauses(error).split('\nCaused by: ').length - 1;

  it('has each error of a cycle once', () => {
    const [first, second] = [new Error('first'), new Error('second')];
    [first.cause, second.cause] = [second, first];
    expect(summarizeError(first)).to.equal('first; caused by: second');
  });

  it('has ten causes of an endless chain', () => {
    const endless = () => ({
      message: 'more',
      get cause() {
        return endless();
      },
    });
    expect(countCauses(endless())).to.equal(10);
  });

  it('stays within the stated size', () => {
    const huge = () => new Error('x'.repeat(1e6));
    const error = new AggregateError(Array.from({ length: 50 }, huge), 'x'.repeat(1e6));
    expect(stackWithCauses(error).length).to.be.within(70_000, 70_200);
  });

  it('is there though a getter throws', () => {
    const error = Object.defineProperty(new Error('odd'), 'cause', { get: fail });
    expect(stackWithCauses(error)).to.equal(error.stack);
  });

  it('shows no field of a cause that is no error', () => {
    expect(stackWithCauses(new Error('a', { cause: { card: 'secret' } }))).not.to.contain('secret');
  });

  it('is summarized on one line', () => {
    expect(summarizeError(new Error('a\n[earshot] b'))).to.equal('a\\u{a}[earshot] b');
  });
});
