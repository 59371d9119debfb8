import assert from 'node:assert';
import { expect } from 'chai';
import sinon from 'sinon';
import {
  Bus,
  globalListeners,
  Publisher,
  STOP,
  UnknownEventError,
  withListeners,
} from '../../../lib';
import { boom, fail, failLater, journal, rejection, thrown, tick } from '../../support/helpers';

class Order extends Publisher {
  id = 7;
  place(...args) {
    return this.broadcast('placed', ...args);
  }
}

describe('Publisher', () => {
  describe('broadcast', () => {
    it('calls the method of that name on the listener, with the arguments, and chains', () => {
      const listener = { placed: sinon.spy(), other: sinon.spy() };
      const order = new Order();
      expect(order.subscribe(listener).place(1, 'a')).to.equal(order);
      expect(listener.placed.args).to.eql([[1, 'a']]);
      sinon.assert.calledOn(listener.placed, listener);
      sinon.assert.notCalled(listener.other);
    });

    it('calls static methods, and a listener subscribed twice, twice', () => {
      class Statistics {
        static count = 0;
        static placed() {
          this.count++;
        }
      }
      new Order().subscribe(Statistics).subscribe(Statistics).place();
      expect(Statistics.count).to.equal(2);
    });

    it('keeps publishers apart', () => {
      const handler = sinon.spy();
      new Order().on('placed', handler);
      new Order().place();
      sinon.assert.notCalled(handler);
    });

    it('refuses an event name that is not a string', async () => {
      expect(() => new Bus().broadcast(undefined)).to.throw(
        TypeError,
        "An event's name must be a string, but got undefined.",
      );
      expect(await rejection(new Bus().broadcastAsync(7))).to.be.instanceOf(TypeError);
    });

    it('leaves the name publish to models', () => {
      expect(new Order()).not.to.have.property('publish');
    });
  });

  describe('broadcastAsync', () => {
    it('starts at once, and awaits each listener before the next', async () => {
      const { log, say } = journal();
      const done = new Bus()
        .on('a', async () => log.push('start') && log.push(await tick('end')))
        .on('a', say('second'))
        .broadcastAsync('a');
      expect(log).to.eql(['start']);
      expect(await done).to.equal(undefined);
      expect(log).to.eql(['start', 'end', 'second']);
    });

    for (const [how, listener] of [
      ['throw', fail],
      ['rejection', failLater],
    ]) {
      it(`ends at a ${how}, and rejects with it`, async () => {
        const later = sinon.spy();
        expect(
          await rejection(new Bus().on('a', listener).on('a', later).broadcastAsync('a')),
        ).to.equal(boom);
        sinon.assert.notCalled(later);
      });
    }

    it('ends at a promise of STOP, and skips a listener removed meanwhile', async () => {
      const { log, say } = journal();
      const removed = say('removed');
      const bus = new Bus()
        .on('a', async () => void bus.off('a', await tick(removed)))
        .on('a', removed);
      await bus
        .on('a', say('stop', tick(STOP)))
        .on('a', say('late'))
        .broadcastAsync('a');
      expect(log).to.eql(['stop']);
    });
  });

  describe('on, once and off', () => {
    it('calls a handler on the publisher, for a name, names, a pattern or a predicate', () => {
      const handler = sinon.spy();
      const order = new Order();
      for (const events of [
        'placed',
        ['placed', 'placed', 'x'],
        /^pl/,
        (event) => event === 'placed',
        'x',
        /x/,
      ])
        order.on(events, handler);
      order.place(1);
      expect(handler.args).to.eql([[1], [1], [1], [1]]);
      sinon.assert.alwaysCalledOn(handler, order);
    });

    it('calls once for the first of its events only', () => {
      const handler = sinon.spy();
      new Bus()
        .once(['a', 'b'], handler)
        .once('c', handler, { priority: 1 })
        .broadcast('b', 1)
        .broadcast('a', 2)
        .broadcast('c', 3)
        .broadcast('c', 4);
      expect(handler.args).to.eql([[1], [3]]);
    });

    for (const [kind, events] of Object.entries({
      names: ['a', 'b'],
      pattern: /./,
      predicate: () => true,
    })) {
      it(`takes one event from a handler with ${kind}, and leaves its others`, () => {
        const [handler, other] = [sinon.spy(), sinon.spy()];
        new Bus()
          .on(events, handler)
          .on('a', other)
          .off('a', handler)
          .broadcast('a', 'a')
          .broadcast('b', 'b');
        expect([handler.args, other.args]).to.eql([[['b']], [['a']]]);
      });
    }

    it('takes all functions from an event, but no listener object', () => {
      const { log, say } = journal();
      new Bus()
        .on('a', say(1))
        .once('a', say(2))
        .on('b', say(3))
        .subscribe({ a: say('object') })
        .off('a')
        .broadcast('a')
        .broadcast('b');
      expect(log).to.eql(['object', 3]);
    });

    it('removes a handler with its last event, and not for events that it never had', () => {
      const handler = () => {};
      const bus = new Bus().on(['a', 'b'], handler).off(['x', 'y', 'a']).off('a');
      expect(bus.listeners()).to.eql([handler]);
      expect(bus.off('b').listeners()).to.eql([]);
    });
  });

  it('unsubscribes every subscription of a listener or handler, or the one with an id', () => {
    const [twice, named, handler] = [{}, {}, () => {}];
    const order = new Order()
      .subscribe(twice)
      .subscribe(twice, { on: 'a' })
      .subscribe(named, { id: 0 })
      .subscribe(named)
      .on(/./, handler);
    order.subscribe({}, { id: Symbol.iterator }).unsubscribe(Symbol.iterator);
    expect(
      order
        .unsubscribe(twice)
        .unsubscribe(0)
        .unsubscribe(handler)
        .unsubscribe('unknown')
        .listeners(),
    ).to.have.ordered.members([named]);
  });

  it('lists the local, global and temporary listeners in scope, frozen and in delivery order', () => {
    const [local, global, temporary, urgent] = [1, 2, 3, 4].map((n) => ({ n, placed() {} }));
    const deaf = {};
    globalListeners
      .subscribe(global)
      .subscribe({ placed() {} }, { scope: Bus })
      .subscribe(urgent, { priority: 1 });
    const order = new Order().subscribe(local).subscribe(deaf);
    withListeners(temporary, () => {
      expect(order.listeners())
        .to.have.ordered.members([urgent, local, deaf, global, temporary])
        .and.satisfy(Object.isFrozen);
      expect(order.listeners('placed')).to.have.ordered.members([urgent, local, global, temporary]);
      expect(order.listeners('other')).to.eql([]);
    });
  });

  describe('statics', () => {
    class RushOrder extends Order {}

    it('subscribe to instances of the class and its subclasses', () => {
      const [listener, handler] = [{ placed: sinon.spy() }, sinon.spy()];
      expect(Order.subscribe(listener)).to.equal(Order);
      RushOrder.on('placed', handler);
      const rush = new RushOrder().place('rush');
      new Order().place('plain');
      new Bus().broadcast('placed', 'bus');
      expect([listener.placed.args, handler.args]).to.eql([[['rush'], ['plain']], [['rush']]]);
      sinon.assert.calledOn(handler, rush);
    });

    it('remove only what was subscribed to that class', () => {
      const [listener, handler] = [{}, () => {}];
      for (const target of [Order, RushOrder, globalListeners])
        target.subscribe(listener).on('placed', handler);
      globalListeners.subscribe(listener, { scope: [Order, Bus] });
      Order.unsubscribe(listener).off('placed');
      expect(globalListeners.listeners()).to.have.ordered.members([
        listener,
        handler,
        listener,
        handler,
        listener,
      ]);
      expect(new Order().listeners()).to.have.length(3);
    });
  });

  describe('static broadcasts', () => {
    class Parent extends Bus {
      static broadcasts = ['placed'];
    }
    class Child extends Parent {
      static broadcasts = ['shipped'];
    }

    it("allows a class's events and its ancestors'", () => {
      expect(() =>
        new Child().on(/any/, fail).broadcast('placed').broadcast('shipped'),
      ).to.broadcastInOrder('placed', 'shipped');
      expect(() => new Parent().broadcast('shipped')).to.throw(UnknownEventError);
    });

    it('refuses another event wherever it is named, with the nearest name', async () => {
      const child = new Child();
      const errors = [
        () => child.broadcast('shiped'),
        () => child.on(['placed', 'shiped'], fail),
        () => child.once('shiped', fail),
        () => child.off('shiped'),
        () => child.subscribe({}, { on: 'shiped' }),
        () => child.listeners('shiped'),
        () => Child.on('shiped', fail),
        () => Child.off('shiped'),
        () => withListeners({}, () => child.broadcast('shiped')),
      ].map(thrown);
      for (const error of [...errors, await rejection(child.broadcastAsync('shiped'))]) {
        expect(error)
          .to.be.instanceOf(UnknownEventError)
          .and.deep.include({
            name: 'UnknownEventError',
            message: 'Child doesn\'t list "shiped" in static broadcasts. Did you mean "shipped"?',
            event: 'shiped',
            declared: ['placed', 'shipped'],
          });
      }
      expect(child.listeners()).to.eql([]);
    });

    it('refuses a declaration with something other than names', () => {
      class Odd extends Bus {
        static broadcasts = new Set(['placed']);
      }
      expect(() => new Odd().broadcast('p')).to.throw(
        TypeError,
        "An event's name must be a string, but got Set",
      );
    });
  });

  describe('as an object', () => {
    it('hides its subscriptions from keys, JSON, spreads, clones and deep equality', () => {
      const order = new Order().on('placed', () => {});
      expect(Object.keys(order)).to.eql(['id']);
      expect(JSON.stringify(order)).to.equal('{"id":7}');
      expect(Reflect.ownKeys({ ...order })).to.eql(['id']);
      expect(Reflect.ownKeys(structuredClone(order))).to.eql(['id']);
      expect(order).to.eql(new Order());
      assert.deepStrictEqual(order, new Order());
    });

    const deepFreeze = (object) => {
      for (const key of Reflect.ownKeys(object))
        if (Object(object[key]) === object[key]) deepFreeze(object[key]);
      return Object.freeze(object);
    };
    const deepProxy = (object) =>
      new Proxy(object, {
        get: (target, key) =>
          Object(target[key]) === target[key] ? deepProxy(target[key]) : target[key],
      });
    const forms = {
      frozen: () => Object.freeze(new Order()),
      'deeply frozen': () => deepFreeze(new Order().on('x', () => {})),
      'behind a Proxy that wraps what it reads': () => deepProxy(new Order()),
      'made with Object.create': () => Object.create(Order.prototype),
      'made with Object.create and frozen': () => Object.freeze(Object.create(Order.prototype)),
    };
    for (const [form, make] of Object.entries(forms)) {
      it(`works ${form}`, () => {
        const handler = sinon.spy();
        make().on('placed', handler).place(1).off('placed').place(2);
        make().on('placed', handler);
        make().place(3);
        expect(handler.args).to.eql([[1]]);
      });
    }

    it('is one publisher with its Proxy, also when frozen', () => {
      const { log, say } = journal();
      const order = Object.freeze(new Order());
      const proxy = new Proxy(order.on('placed', say('target')), {}).on('placed', say('proxy'));
      order.place();
      proxy.place();
      expect(log).to.eql(['target', 'proxy', 'target', 'proxy']);
    });
  });
});
