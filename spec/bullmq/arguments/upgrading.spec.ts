import { expect } from 'chai';
import { ArgumentFormat } from '../../../lib/bullmq/arguments/argument-format';

describe('A stored instance of a class that has since been given a codec', () => {
  class Money {
    constructor(public cents) {}
  }
  const codec = {
    type: Money,
    encode: ({ cents }) => cents,
    decode: (stored) => ['decoded', stored],
  };
  const readLater = (args) =>
    new ArgumentFormat([codec], true).read(
      new ArgumentFormat([Money], true).write(args, 'job', Infinity),
    );

  it('is decoded from its fields', () => {
    expect(readLater([new Money(new Date(7))])).to.eql([['decoded', { cents: new Date(7) }]]);
  });

  it('is decoded once, if it is there twice', () => {
    const money = new Money(7);
    const [first, second] = readLater([money, money]);
    expect(first).to.equal(second);
  });

  it('is left for another worker, if it is part of a cycle', () => {
    const money = new Money([]);
    money.cents.push(money);
    expect(() => readLater([money])).to.throw(Error, 'part of a cycle');
  });
});
