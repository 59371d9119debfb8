import assert from 'node:assert';
import { expect } from 'chai';
import { immerable, produce } from 'immer';
import sinon from 'sinon';
import {
  Bus,
  deferred,
  drain,
  globalListeners,
  LoggerBroadcaster,
  Publisher,
  withListeners,
} from '../../../lib';
import { collect } from '../../../lib/hooks';
import { compose, outcome } from '../../../lib/listeners';
import { boom, fail, journal } from '../../support/helpers';

const BASES = { inherited: Publisher, 'mixed-in': Publisher.mixin(class Model {}) };

for (const [kind, Base] of Object.entries(BASES)) {
  describe(`The subscriptions of a publisher of the ${kind} kind`, () => {
    let Cart, log, say;
    beforeEach(() => {
      ({ log, say } = journal());
      Cart = class extends Base {
        [immerable] = true;
        count = 0;
        add() {
          this.count++;
          this.broadcast('added');
        }
      };
    });

    it('are its own after its prototype was subscribed to', () => {
      Cart.prototype.on('other', fail);
      new Cart().on('added', say('first cart'));
      new Cart().add();
      expect(log).to.eql([]);
    });

    it("are the class's when they are given to its prototype", () => {
      Cart.prototype.on('added', say('any cart'));
      new Cart().add();
      expect(log).to.eql(['any cart']);
    });

    it('are not added to by an object that inherits from it', () => {
      const cart = new Cart().on('added', say('cart'));
      Object.create(cart).on('added', say('heir'));
      cart.add();
      expect(log).to.eql(['cart']);
    });

    it('are not cleared by an object that inherits from it', () => {
      const cart = new Cart().on('added', say('cart'));
      Object.create(cart).off('added');
      expect(cart.listeners()).to.have.length(1);
    });

    it('are not needed for class and global listeners to hear an Immer draft', () => {
      Cart.on('added', say('class'));
      globalListeners.on('added', say('global'));
      produce(new Cart(), (draft) => draft.add());
      expect(log).to.eql(['class', 'global']);
    });

    it("report a background listener's error though the draft is gone", async () => {
      const consoleError = sinon.stub(console, 'error');
      Cart.on('added', fail, { async: true });
      produce(new Cart(), (draft) => draft.add());
      await drain();
      expect(consoleError.firstCall.lastArg).to.equal(boom);
    });

    it('log and deliver a held broadcast though the draft is gone', () => {
      Cart.on('added', say('heard'), {
        broadcaster: new LoggerBroadcaster({ info: say('logged') }),
      });
      deferred(() => produce(new Cart(), (draft) => draft.add()));
      expect(log).to.eql(['logged', 'heard']);
    });

    it('are shared with a Proxy that was subscribed to first, though it is frozen', () => {
      const cart = Object.freeze(new Cart());
      new Proxy(new Proxy(cart, {}), {}).on('added', say('proxy'));
      cart.broadcast('added');
      expect(log).to.eql(['proxy']);
    });

    for (const [how, defineProperty] of Object.entries({ refuses: () => false, throws: fail })) {
      it(`are shared with a Proxy that ${how} at a new property`, () => {
        const cart = new Cart();
        new Proxy(cart, { defineProperty }).on('added', say('view'));
        cart.add();
        expect(log).to.eql(['view']);
      });
    }

    describe('are shared with a Proxy that only forwards its reads, when', () => {
      const forwarding = (cart) => new Proxy({}, { get: (_target, key) => cart[key] });

      it('the publisher was subscribed to', () => {
        forwarding(new Cart().on('added', say('cart'))).broadcast('added');
        expect(log).to.eql(['cart']);
      });

      it('the Proxy was subscribed to', () => {
        const cart = new Cart();
        forwarding(cart).on('added', say(1)).on('added', say(2));
        cart.add();
        expect(log).to.eql([1, 2]);
      });
    });

    describe('are found behind a Proxy with a fallback, which is asked for nothing,', () => {
      const TARGETS = {
        'when it was constructed': () => new Cart(),
        'when it is frozen': () => Object.freeze(new Cart()),
        'when its constructor never ran': () => Object.create(Cart.prototype),
      };
      for (const [when, make] of Object.entries(TARGETS)) {
        it(when, () => {
          const remote = sinon.stub().returns(fail);
          const get = (target, key) => (key in target ? target[key] : remote(key));
          const cart = make();
          const client = new Proxy(cart, { get }).broadcast('added').on('added', say('heard'));
          cart.broadcast('added');
          client.off('added').broadcast('added');
          expect([log, remote.args]).to.eql([['heard'], []]);
        });
      }
    });

    const MAKERS = {
      'without listeners': () => new Cart(),
      'with a listener': () => new Cart().on('other', fail),
      'that is frozen': () => Object.freeze(new Cart()).on('other', fail),
      'whose constructor never ran': () =>
        Object.assign(Object.create(Cart.prototype), { [immerable]: true, count: 0 }),
    };
    for (const [which, make] of Object.entries(MAKERS)) {
      describe(`don't keep one ${which} from equalling a new one, under`, () => {
        it('sinon', () => {
          const spy = sinon.spy();
          spy(make());
          sinon.assert.calledWith(spy, new Cart());
        });
        it('chai', () => expect(make()).to.eql(new Cart()));
        it('node:assert', () => assert.deepStrictEqual(make(), new Cart()));
        it('the matchers', () => {
          expect(() => new Bus().broadcast('sent', make())).to.broadcast('sent', new Cart());
        });
      });
    }

    it("don't keep a publisher without fields from matching another", () => {
      const sent = new Base().on('other', fail);
      expect(() => new Bus().broadcast('sent', sent)).to.broadcast('sent', new Base());
    });

    it('are no method of a publisher that is composed', () => {
      const names = (part) => Object.getOwnPropertyNames(compose(part));
      expect(names(new Cart())).to.eql(names(Object.create(Cart.prototype)));
    });

    it('survive the binding of every function that the publisher has', () => {
      const cart = new Cart().on('added', say('heard'));
      for (const name of Object.getOwnPropertyNames(cart)) {
        if (typeof cart[name] === 'function') cart[name] = cart[name].bind(cart);
      }
      cart.add();
      expect(log).to.eql(['heard']);
    });

    describe("are not shared with a copy of a new publisher's descriptors, when", () => {
      const copyOf = (it) =>
        Object.create(Object.getPrototypeOf(it), Object.getOwnPropertyDescriptors(it));
      const same = (it) => it;
      const PAIRS = {
        'both are plain': [same, same],
        'the original is frozen': [Object.freeze, same],
        'the copy is frozen': [same, Object.freeze],
        'both are frozen': [Object.freeze, Object.freeze],
        'the copy is behind a Proxy': [same, (copy) => new Proxy(copy, {})],
      };
      for (const [when, [prepareOriginal, prepareCopy]] of Object.entries(PAIRS)) {
        for (const order of [
          ['original', 'copy'],
          ['copy', 'original'],
        ]) {
          it(`${when}, and the ${order[0]} is subscribed to first`, () => {
            const original = prepareOriginal(new Cart());
            const carts = { original, copy: prepareCopy(copyOf(original)) };
            for (const name of order) carts[name].on('added', say(name));
            for (const name of order) carts[name].broadcast('added');
            expect(log).to.eql(order);
          });
        }
      }
    });

    it('are shared with a Proxy that passes on only symbols and some methods', () => {
      const isShown = (key) => typeof key === 'symbol' || ['on', 'constructor'].includes(key);
      const cart = new Cart();
      const view = new Proxy(cart, {
        get: (target, key) => (isShown(key) ? target[key] : undefined),
      });
      view.on('added', say('view'));
      cart.add();
      expect(log).to.eql(['view']);
    });

    it('are added without a write that a Proxy would see', () => {
      const write = sinon.spy();
      new Proxy(new Cart(), { defineProperty: write, set: write }).on('added', fail);
      expect(write.args).to.eql([]);
    });

    it("can't be frozen by freezing all that the publisher has", () => {
      const cart = new Cart();
      for (const key of Reflect.ownKeys(cart)) Object.freeze(cart[key]);
      Object.freeze(cart).on('added', say('heard')).broadcast('added');
      expect(log).to.eql(['heard']);
    });
  });
}

describe('A publisher is not written to by', () => {
  const READS = {
    broadcast: (bus) => bus.broadcast('a'),
    broadcastAsync: (bus) => bus.broadcastAsync('a'),
    'a broadcast in a block': (bus) => withListeners({ a() {} }, () => bus.broadcast('a')),
    'a hook': (bus) => collect(bus, 'a'),
    listeners: (bus) => bus.listeners('a'),
    "another publisher's outcome": (bus) =>
      outcome(new Bus(), () => bus.broadcast('a'), { otherwise() {} }),
  };

  for (const [name, read] of Object.entries(READS)) {
    it(name, async () => {
      const write = sinon.spy();
      const bare = Object.create(Bus.prototype);
      await read(new Proxy(bare, { defineProperty: write, set: write }));
      expect([write.callCount, Reflect.ownKeys(bare)]).to.eql([0, []]);
    });
  }
});
