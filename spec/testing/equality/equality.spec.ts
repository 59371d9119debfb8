import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus } from '../../../lib';
import { assertNoBroadcast } from '../../../lib/testing';
import { Equality } from '../../../lib/testing/equality/equality';
import { Money, OPAQUE, OPEN, Poll, SHOWN } from './values';

const { same } = new Equality();

describe('An argument', () => {
  for (const [kind, make] of Object.entries({ ...OPEN, ...SHOWN })) {
    it(`with ${kind} matches by its content`, () => {
      expect([same(make(1), make(1)), same(make(1), make(2))]).to.eql([true, false]);
    });
  }

  for (const [kind, make] of Object.entries(OPAQUE)) {
    it(`with ${kind} matches only itself`, () => {
      const value = make(1);
      const verdicts = [value, make(1), make(2), {}].map((expected) => same(value, expected));
      expect(verdicts).to.eql([true, false, false, false]);
    });
  }

  class Ping {}
  const [One, Another] = [1, 2].map(() => class Twin {});
  const MATCHING = {
    'an instance, a plain object with its fields': [new Poll(1), { id: 1 }],
    'an instance, a plain object that names a getter': [
      new Money(1),
      { currency: 'EUR', cents: 1 },
    ],
    'an instance without state, another': [new Ping(), new Ping()],
    'an instance without state, {}': [new Ping(), {}],
    'a publisher with listeners, one without': [new Bus().on('a', () => {}), new Bus()],
    'an object without a prototype, a literal': [Object.create(null), {}],
    '0, -0': [0, -0],
    'an invalid date, another': [new Date(NaN), new Date(NaN)],
    'a set, the same in another order': [new Set([[1], [2]]), new Set([[2], [1]])],
    "another realm's values, this one's": [
      runInNewContext('[new Date(1), new Map([[1, {}]]), new TypeError("a"), Uint8Array.of(1)]'),
      [new Date(1), new Map([[1, {}]]), new TypeError('a'), Uint8Array.of(1)],
    ],
  };
  for (const [pair, [actual, expected]] of Object.entries(MATCHING)) {
    it(`matches as ${pair}`, () => expect(same(actual, expected)).to.equal(true));
  }

  const DIFFERING = {
    'a plain object, an instance': [{ id: 1 }, new Poll(1)],
    "a subclass's instance, the class's": [new (class extends Poll {})(1), new Poll(1)],
    'an instance, one of another class of that name': [new One(), new Another()],
    'an array, an object': [[], {}],
    'an undefined field, none': [{ a: undefined }, {}],
    'a hole, undefined': [Array(1), [undefined]],
    'a Buffer, a Uint8Array': [Buffer.from([1]), Uint8Array.of(1)],
    "a date of a user's class, a Date": [new (class Deadline extends Date {})(1), new Date(1)],
    'an error, one with another cause': [
      new Error('e', { cause: 1 }),
      new Error('e', { cause: 2 }),
    ],
  };
  for (const [pair, [actual, expected]] of Object.entries(DIFFERING)) {
    it(`differs as ${pair}`, () => expect(same(actual, expected)).to.equal(false));
  }

  it('matches a date made under fake timers, either way round', () => {
    const real = new Date(5);
    sinon.useFakeTimers({ now: 5, toFake: ['Date'] });
    expect([same(real, new Date()), same(new Date(), real), same(real, new Date(6))]).to.eql([
      true,
      true,
      false,
    ]);
  });

  it('matches itself though it has every method, as a mock does', () => {
    const mock = new Proxy({}, { get: () => () => undefined });
    expect([same([mock], [mock]), same({}, mock)]).to.eql([true, false]);
  });

  it('matches by its content though its getters make new ones without end', () => {
    class Cell {
      #x;
      constructor(x) {
        this.#x = x;
      }
      get neighbours() {
        return [new Cell(this.#x - 1), new Cell(this.#x + 1)];
      }
      get x() {
        return this.#x;
      }
    }
    expect([same(new Cell(1), new Cell(1)), same(new Cell(1), new Cell(2))]).to.eql([true, false]);
  });

  class Wrapping {
    #n;
    constructor(n) {
      this.#n = n;
    }
    get wrapped() {
      return this.#n < 0 ? Promise.resolve(this.#n) : [this.#n];
    }
  }

  it('differs in the last of thousands of values whose getters make new ones', () => {
    const list = (last) => [...Array(3000).fill(0), last].map((n) => new Wrapping(n));
    expect(same(list(1), list(2))).to.equal(false);
  });

  it("differs if its only getter gives what can't be compared", () => {
    expect(same(new Wrapping(-1), new Wrapping(-2))).to.equal(false);
  });

  it('matches itself though it is revoked', () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    expect(same(proxy, proxy)).to.equal(true);
  });

  describe('that shows nothing', () => {
    const make = OPAQUE['a secret that redacts itself'];
    const sending = (value) => () => void new Bus().broadcast('paid', value);
    let warn;
    beforeEach(() => (warn = sinon.stub(console, 'warn')));

    const REFUTATIONS = {
      not: (block, args) => expect(block).not.to.broadcast({ event: 'paid', args }),
      'times: 0': (block, args) => expect(block).to.broadcast({ event: 'paid', args, times: 0 }),
      'not in order': (block, args) =>
        expect(block).not.to.broadcastInOrder({ event: 'paid', args }),
      assertNoBroadcast: (block, args) => assertNoBroadcast(block, 'paid', ...args),
    };
    for (const [name, refute] of Object.entries(REFUTATIONS)) {
      it(`is warned of under ${name}, if it alone keeps a broadcast from matching`, () => {
        refute(sending({ id: 1, card: make(1) }), [{ id: 1, card: make(2) }]);
        expect(warn.args.join()).to.contain('Use a matcher');
      });

      it(`is not warned of under ${name}, if something else differs`, () => {
        refute(sending({ id: 1, card: make(1) }), [{ id: 2, card: make(1) }]);
        expect(warn.args).to.eql([]);
      });
    }

    it('may be refuted by identity if it was broadcast itself', () => {
      const kept = make(1);
      const block = () => void new Bus().broadcast('kept', kept).broadcast('paid', make(2));
      expect(block).not.to.broadcast('paid', kept);
      expect(warn.args).to.eql([]);
    });

    it('may be refuted by identity if it is a promise', () => {
      expect(sending(Promise.resolve())).not.to.broadcast('paid', Promise.resolve());
      expect(warn.args).to.eql([]);
    });
  });

  it("isn't used up by the comparison", () => {
    const iterator = [1].values();
    same(iterator, [1].values());
    expect([...iterator]).to.eql([1]);
  });

  describe('given a matcher', () => {
    const even = { asymmetricMatch: (n) => n % 2 === 0 };

    it('is tested at any depth', () => {
      expect([2, 1].map((n) => same({ a: [n] }, { a: [even] }))).to.eql([true, false]);
    });

    it('in a set leaves it the item that no other can have', () => {
      expect(same(new Set([2, 4]), new Set([even, 2]))).to.equal(true);
    });

    it("doesn't pass for a promise", () => {
      expect(() =>
        same(
          1,
          sinon.match(async () => false),
        ),
      ).to.throw(TypeError, 'true or false');
    });
  });

  describe('that only looks the same is explained', () => {
    const failure = (actual, expected) => () =>
      expect(() => new Bus().broadcast('a', actual)).to.broadcast('a', expected);

    it('as matching only itself', () => {
      const make = OPAQUE['a secret that redacts itself'];
      expect(failure(make(1), make(1))).to.throw('hides its state and so matches only itself');
    });

    it('as differing in hidden state', () => {
      expect(failure(new Money(1), new Money(2))).to.throw(
        'hidden state: its cents gives 1, not 2',
      );
    });

    const long = (end) => 'x'.repeat(20_000) + end;
    for (const [kind, make] of Object.entries({
      texts: long,
      'texts in a map': (end) => new Map([[1, long(end)]]),
      messages: (end) => new Error(long(end)),
      'deep literals': (end) => Array.from({ length: 12 }).reduce((a) => ({ a }), end),
    })) {
      it(`by where two long ${kind} differ`, () => {
        expect(failure(make('paid'), make('open'))).to.throw(/expected .*open.*, got .*paid/);
      });
    }

    it('as being another mock', () => {
      const [one, other] = [1, 2].map(() => new Proxy({}, { get: () => () => undefined }));
      expect(failure(one, other)).to.throw('A mock matches only itself');
    });

    it('as being another function', () => {
      const [one, other] = [1, 2].map(() => function pay() {});
      expect(failure(one, other)).to.throw('only looks the same');
    });

    it('as being of another class', () => {
      expect(failure(new One(), new Another())).to.throw('of another class with that name');
    });
  });
});
