import { AssertionError as NodeAssertionError } from 'node:assert';
import { AssertionError, expect } from 'chai';
import { immerable, produce } from 'immer';
import sinon from 'sinon';
import { Bus, STOP, UnknownEventError } from '../../lib';
import { matchers } from '../../lib/jest';
import { assertBroadcast, assertNoBroadcast, startRecording } from '../../lib/testing';
import { boom, fail, failLater, rejection, thrown, tick } from '../support/helpers';

class Shop extends Bus {}
const shop = new Shop();
const sell = () =>
  void shop
    .broadcast('opened')
    .broadcast('sold', 7, { item: 'tea' })
    .broadcast('sold', 8, { item: 'jam' });
const sellLater = () => tick().then(sell);
const LISTED = `Broadcast:
  1. opened() from Shop at FILE:14
  2. sold(7, { item: 'tea' }) from Shop at FILE:15
  3. sold(8, { item: 'jam' }) from Shop at FILE:16`;

const PASSING = [
  ['sold'],
  ['sold', 7, { item: 'tea' }],
  ['sold', sinon.match.number, { item: sinon.match('ja') }],
  [{ event: 'opened', args: [] }],
  [{ event: 'sold', from: Bus, times: 2 }],
  [{ event: 'sold', from: shop }],
  [{ event: 'closed', times: 0 }],
];
const FAILING = [
  [
    ['sould'],
    `Expected to broadcast sould, but it was not broadcast.\n${LISTED}\nDid you mean "sold"?`,
  ],
  [
    ['sold', 8, { item: '#{this}' }],
    `Expected to broadcast sold(8, { item: '#{this}' }), but it was not broadcast.\n${LISTED}
The nearest is number 3:\n  args[1].item: expected '#{this}', got 'jam'`,
  ],
  [['refunded'], `Expected to broadcast refunded, but it was not broadcast.\n${LISTED}`],
  [
    ['opened', [new Error('late')]],
    `Expected to broadcast opened([ Error: late ]), but it was not broadcast.\n${LISTED}
The nearest is number 1:\n  args[0]: expected [ Error: late ], got nothing`,
  ],
  [
    ['sold', 7],
    `Expected to broadcast sold(7), but it was not broadcast.\n${LISTED}
The nearest is number 2:\n  args[1]: expected nothing, got { item: 'tea' }`,
  ],
  [
    ['opened', sinon.match.number],
    `Expected to broadcast opened(match.typeOf("number")), but it was not broadcast.\n${LISTED}
The nearest is number 1:\n  args[0]: expected match.typeOf("number"), got nothing`,
  ],
  [
    [{ event: 'sold', times: 1 }],
    `Expected to broadcast sold exactly 1 time, but it was broadcast 2 times.\n${LISTED}`,
  ],
  [
    [{ event: 'opened', from: new Shop() }],
    `Expected to broadcast opened from the given Shop, but it was not broadcast.\n${LISTED}
The nearest is number 1:\n  publisher: expected Shop, got another (Shop)`,
  ],
];
const text = (message) => message.replaceAll(__filename, 'FILE');

// Each takes a block, and the assertion's arguments.
const FLAVOURS = {
  chai: [
    AssertionError,
    (block, args) => expect(block).to.broadcast(...args),
    (block, args) => expect(block).not.to.broadcast(...args),
  ],
  assert: [
    NodeAssertionError,
    (block, args) => assertBroadcast(block, ...args),
    (block, args) => assertNoBroadcast(block, ...args),
  ],
};

for (const [flavour, [Failure, yes, no]] of Object.entries(FLAVOURS)) {
  describe(`The ${flavour} matcher`, () => {
    const failures = async (assertion, args) => {
      const errors = [
        thrown(() => assertion(sell, args)),
        await rejection(assertion(sellLater, args)),
      ];
      for (const error of errors) expect(error).to.be.instanceOf(Failure);
      return errors.map(({ message }) => text(message));
    };

    it('passes when it should, and its negation then fails', async () => {
      for (const args of PASSING) {
        yes(sell, args);
        await yes(sellLater, args);
        for (const message of await failures(no, args))
          expect(message)
            .to.match(/^Expected not to broadcast/)
            .and.contain(LISTED);
      }
    });

    it('fails when it should, listing the broadcasts and the nearest miss, and its negation then passes', async () => {
      for (const [args, message] of FAILING) {
        expect(await failures(yes, args)).to.eql([message, message]);
        no(sell, args);
        await no(sellLater, args);
      }
      expect(() => yes(() => {}, ['a'])).to.throw(
        'Expected to broadcast a, but it was not broadcast.\nNothing was broadcast.',
      );
    });

    it("lets the block's own error through, also when negated", async () => {
      for (const assertion of [yes, no])
        expect([
          thrown(() => assertion(fail, ['a'])),
          await rejection(assertion(failLater, ['a'])),
        ]).to.eql([boom, boom]);
    });

    it('refuses a generator function, which would not run', () => {
      expect(() => no(function* () {}, ['a'])).to.throw(TypeError, 'Wrap the call');
    });

    it('takes a recording', () => {
      const recording = startRecording();
      expect(() => yes(recording, ['sold'])).to.throw(Failure);
      sell();
      yes(recording, ['sold']);
    });

    it('refuses a mistake before it runs the block, also when negated', () => {
      for (const args of [
        [],
        [7],
        [{}],
        [{ event: 'a', arg: [] }],
        [{ event: 'a', args: 1 }],
        [{ event: 'a' }, 1],
        [{ event: 'a', from: 'Shop' }],
      ]) {
        expect(() => no(fail, args)).to.throw(TypeError);
      }
      expect(() => no(sell(), ['a'])).to.throw(
        TypeError,
        'must be a function or the result of startRecording()',
      );
    });
  });
}

describe('The chai plugin', () => {
  it('runs the block once along a chain, and fails at any link', async () => {
    const [now, later] = [sinon.spy(sell), sinon.spy(sellLater)];
    expect(now).to.broadcast('sold').and.broadcast('opened').and.not.broadcast('closed');
    await expect(later).to.broadcast('sold').and.broadcastInOrder('opened', 'sold');
    expect([now.callCount, later.callCount]).to.eql([1, 1]);
    expect(
      (await rejection(expect(sellLater).to.broadcast('x').and.broadcast('sold'))).message,
    ).to.contain('to broadcast x');
    expect(
      (await rejection(expect(sellLater, 'label').to.broadcast('sold').and.broadcast('y'))).message,
    ).to.contain('label: Expected to broadcast y');
  });

  it('lets real listeners run, and sees a broadcast that one stops or breaks', () => {
    const stopper = sinon.stub().returns(STOP);
    const bus = new Bus()
      .on('a', stopper, { priority: Infinity })
      .on('b', fail, { priority: Infinity });
    expect(() => thrown(() => bus.broadcast('a').broadcast('b'))).to.broadcastInOrder('a', 'b');
    sinon.assert.calledOnce(stopper);
  });

  it('checks an order, allowing other broadcasts between', async () => {
    expect(sell)
      .to.broadcastInOrder('opened', { event: 'sold', args: [8, sinon.match.any] })
      .and.broadcastInOrder({ event: 'sold', times: 2 });
    expect(sell).not.to.broadcastInOrder('opened', 'opened');
    const message = `Expected to broadcast in order sold, opened, but opened did not come after sold.\n${LISTED}`;
    expect(text(thrown(() => expect(sell).to.broadcastInOrder('sold', 'opened')).message)).to.equal(
      message,
    );
    expect(
      text((await rejection(expect(sellLater).to.broadcastInOrder('sold', 'opened'))).message),
    ).to.equal(message);
    expect(() => expect(sell).not.to.broadcastInOrder('opened', 'sold')).to.throw(
      'Expected not to broadcast in order opened, sold, but it did.',
    );
    expect(() => expect(sell).to.broadcastInOrder()).to.throw(TypeError);
  });
});

describe('The Jest matchers', () => {
  it('give the same verdicts', async () => {
    for (const args of PASSING) expect(matchers.toBroadcast(sell, ...args).pass).to.equal(true);
    for (const [args, message] of FAILING)
      expect(text((await matchers.toBroadcast(sellLater, ...args)).message())).to.equal(message);
    expect([
      matchers.toBroadcastInOrder(sell, 'opened', 'sold').pass,
      matchers.toBroadcastInOrder(sell, 'sold', 'opened').pass,
    ]).to.eql([true, false]);
  });
});

describe('A matcher with from', () => {
  class Door extends Bus {
    static broadcasts = ['opened'];
  }

  for (const [kind, from] of Object.entries({ class: Door, instance: new Door() })) {
    it(`throws for an event that the ${kind} doesn't declare, also under not`, () => {
      const expected = { event: 'opend', from };
      expect(() => expect(sell).to.broadcast(expected)).to.throw(UnknownEventError, '"opened"?');
      expect(() => expect(sell).not.to.broadcast(expected)).to.throw(UnknownEventError);
      expect(() => expect(sell).not.to.broadcastInOrder(expected)).to.throw(UnknownEventError);
    });
  }

  describe('as a class whose subclass declares more', () => {
    class Gate extends Door {
      static broadcasts = ['barred'];
    }
    const barred = { event: 'barred', from: Door };

    it("finds the subclass's event", () => {
      expect(() => new Gate().broadcast('barred'))
        .to.broadcast(barred)
        .and.broadcastInOrder(barred);
    });

    it('misses it when the subclass broadcasts another, or nothing', () => {
      expect(() => new Gate().broadcast('opened')).not.to.broadcast(barred);
      expect(sell).not.to.broadcast(barred);
    });

    it('throws for an event that the broadcasting class lacks too', () => {
      const open = () => new Gate().broadcast('opened');
      const expected = { event: 'sold', from: Door };
      expect(() => expect(open).not.to.broadcast(expected)).to.throw(UnknownEventError, 'Gate');
    });
  });

  it('takes a Proxy for its publisher', () => {
    const bus = new Bus();
    const proxy = new Proxy(bus, {});
    expect(() => proxy.broadcast('a')).to.broadcast({ event: 'a', from: bus });
    expect(() => bus.broadcast('a')).to.broadcast({ event: 'a', from: proxy });
  });

  it("doesn't take an heir of a publisher for it", () => {
    const bus = new Bus();
    expect(() => Object.create(bus).broadcast('a')).not.to.broadcast({ event: 'a', from: bus });
  });

  describe('given a draft that has been finished', () => {
    class Cart extends Bus {
      [immerable] = true;
    }
    const add = () => produce(new Cart(), (draft) => void draft.broadcast('added'));

    it('knows its class', () => {
      expect(add).to.broadcast({ event: 'added', from: Cart });
      expect(add).not.to.broadcast({ event: 'added', from: Shop });
    });

    it('names its class in a failure', () => {
      expect(() => expect(add).to.broadcast({ event: 'added', from: shop })).to.throw('(Cart)');
    });
  });
});

describe('A chai chain after an async block', () => {
  const CHAINS = {
    'a property': (assertion) => assertion.and.is.ok,
    'a method': (assertion) => assertion.and.equal(sellLater),
    'a chainable method': (assertion) => assertion.and.be.a('function'),
    'another subject': (assertion) => assertion.and.have.property('name').that.is.a('string'),
  };

  for (const [link, chain] of Object.entries(CHAINS)) {
    it(`keeps its verdict past ${link}`, async () => {
      await chain(expect(sellLater).to.broadcast('sold'));
      const error = await rejection(chain(expect(sellLater).to.broadcast('nope')));
      expect(error).to.be.instanceOf(AssertionError);
    });
  }

  it('runs the block of another subject', async () => {
    const block = Object.assign(() => sellLater(), { other() {} });
    await expect(block).to.broadcast('sold').and.have.property('other').and.not.broadcast('sold');
  });

  it('leaves other assertions without a then', () => {
    expect(expect(1).to.equal(1).then).to.equal(undefined);
  });
});
