import { expect } from 'chai';
import { Serializer } from '../../../lib/bullmq/serializer/serializer';

describe('A stored instance of a class that has since been given a codec', () => {
  class Money {
    constructor(public cents) {}
  }
  class Hidden {
    #cents;
    constructor(cents) {
      this.#cents = cents;
    }
    get cents() {
      return this.#cents;
    }
  }
  class Euros {
    constructor(
      public euros,
      public note = 'no longer needed',
    ) {}
  }

  /** Stores the arguments with the first one's class listed as "Money", and reads them by `types`. */
  function readLater(args, types) {
    const before = new Serializer({ Money: args[0].constructor }, true);
    return new Serializer(types, true).read(before.write(args, 'job', Infinity));
  }

  /** Codecs that were written only for what their `encode` gives. */
  const codecsFor = (type) => ({
    'a number': { type, encode: (it) => it.cents, decode: (cents) => new type(cents) },
    text: { type, encode: (it) => String(it.cents), decode: (text) => new type(Number(text)) },
    'an array': { type, encode: (it) => [it.cents], decode: ([cents]) => new type(cents) },
    'other names': { type, encode: (it) => ({ c: it.cents }), decode: ({ c }) => new type(c) },
  });

  for (const [form, codec] of Object.entries(codecsFor(Money))) {
    it(`is read as it was written, if the codec gives ${form}`, () => {
      expect(readLater([new Money(500)], { Money: codec })).to.eql([new Money(500)]);
    });
  }

  for (const [form, codec] of Object.entries(codecsFor(Hidden))) {
    it(`fails and says why, if its fields are now private and the codec gives ${form}`, () => {
      const read = () => readLater([new Money(500)], { Money: codec });
      expect(read).to.throw('"Money" was stored as its fields');
    });
  }

  it('fails, if the codec gives the same names another meaning', () => {
    const codec = {
      type: Money,
      encode: ({ cents }) => ({ cents: cents / 100 }),
      decode: ({ cents }) => new Money(cents * 100),
    };
    expect(() => readLater([new Money(500)], { Money: codec })).to.throw('different values');
  });

  it('fails, if decode reads one of its fields and misses another', () => {
    const codec = {
      type: Hidden,
      encode: () => ({}),
      decode: ({ note, c }) => new Hidden([note, c]),
    };
    expect(() => readLater([new Euros(5)], { Money: codec })).to.throw('was stored as its fields');
  });

  it('is converted by a decode that knows the old fields', () => {
    const decode = (stored) => new Money(typeof stored === 'number' ? stored : stored.euros * 100);
    const codec = { type: Money, encode: ({ cents }) => cents, decode };
    expect(readLater([new Euros(5)], { Money: codec })).to.eql([new Money(500)]);
  });

  it('is read by the class that keeps its name, beside a codec under a new name', () => {
    const types = { Money2: codecsFor(Hidden).text, Money };
    expect(readLater([new Money(500)], types)).to.eql([new Money(500)]);
  });

  it('is decoded once, if it is there twice', () => {
    const money = new Money(7);
    const [first, second] = readLater([money, money], { Money: codecsFor(Money).text });
    expect(first).to.equal(second);
  });

  it('is left for another worker, if it is part of a cycle', () => {
    const money = new Money([]);
    money.cents.push(money);
    const read = () => readLater([money], { Money: codecsFor(Money).text });
    expect(read).to.throw(Error, 'part of a cycle');
  });
});
