import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, globalListeners, inline } from '../../../lib';
import { journal } from '../../support/helpers';

// A broadcaster gets the method's name and not the method, which must come to the same.
for (const [kind, options] of [
  ['directly', undefined],
  ['through a broadcaster', { broadcaster: inline }],
]) {
  describe(`The method that is called, ${kind}`, () => {
    it("is the one with the event's name, or else its camelCase form", () => {
      const { log, say } = journal();
      const bus = new Bus().subscribe(
        {
          orderPlaced: say('camel'),
          'order/placed': 7,
          order__placed: say('exact'),
          'order-placed': 7,
        },
        options,
      );
      for (const event of [
        'order_placed',
        'order-placed',
        'order.placed',
        'order:placed',
        'ORDER_PLACED',
        'OrderPlaced',
      ])
        bus.broadcast(event);
      bus
        .broadcast('_order::placed_')
        .broadcast('order__placed')
        .broadcast('order/placed')
        .broadcast('missing');
      expect(log).to.eql([...Array(7).fill('camel'), 'exact']);
    });

    it('is never the constructor, nor one that the language supplies', () => {
      const onUnheard = sinon.spy();
      configure({ onUnheard });
      class Parent {
        static other() {}
      }
      const bus = new Bus();
      const foreign = runInNewContext('[{}, class { static other() {} }]');
      for (const listener of [
        { constructor() {} },
        new Parent(),
        class extends Parent {},
        ...foreign,
      ])
        bus.subscribe(listener, options);
      const events = [
        ...Object.getOwnPropertyNames(Object.prototype),
        ...Object.getOwnPropertyNames(Function.prototype),
        'to_string',
        'Constructor',
      ];
      for (const event of events) bus.broadcast(event);
      expect(onUnheard.callCount).to.equal(events.length);
    });

    it("may have such a name, when it is the listener's own", () => {
      const { log, say } = journal();
      class Static {
        static apply = say('apply');
      }
      new Bus()
        .subscribe({ call: say('call'), toString: say('toString') }, options)
        .subscribe(Static, options)
        .broadcast('call')
        .broadcast('to_string')
        .broadcast('apply');
      expect(log).to.eql(['call', 'toString', 'apply']);
    });

    it('is read at each broadcast, however many came before', () => {
      const [local, global] = [{ a() {} }, { a() {} }];
      globalListeners.subscribe(global, options);
      const bus = new Bus().subscribe(local, options);
      for (let i = 0; i < 100; i++) bus.broadcast('a').broadcast('b');
      const stubs = [sinon.stub(local, 'a'), sinon.stub(global, 'a'), (local.b = sinon.spy())];
      bus.broadcast('a').broadcast('b');
      expect(stubs.map((stub) => stub.callCount)).to.eql([1, 1, 1]);
    });
  });
}
