import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, globalListeners, Publisher } from '../../../lib';
import { fail, journal } from '../../support/helpers';

describe('Class listeners', () => {
  class Order extends Bus {}
  class RushOrder extends Order {}
  class Invoice extends Bus {}
  let log, say;
  beforeEach(() => ({ log, say } = journal()));

  it("are not looked at for another class's broadcast", () => {
    const untouchable = Object.defineProperty({}, 'saved', { get: fail });
    Invoice.subscribe(untouchable);
    globalListeners.subscribe(untouchable, { scope: 'Invoice' });
    expect(() => new Order().broadcast('saved')).not.to.throw();
  });

  it('take their turns among the global ones by age', () => {
    RushOrder.on('saved', say(1));
    globalListeners.on('saved', say(2)).on('saved', say(3), { scope: 'Order' });
    Order.on('saved', say(4));
    new RushOrder().broadcast('saved');
    expect(log).to.eql([1, 2, 3, 4]);
  });

  it('are called once when their scope has the publisher twice', () => {
    globalListeners.on('saved', say('once'), { scope: [Order, RushOrder, 'Order'] });
    new RushOrder().broadcast('saved');
    expect(log).to.eql(['once']);
  });

  it("reach a subclass that broadcast before its ancestor's first subscription", () => {
    const order = new RushOrder();
    RushOrder.on('other', fail);
    order.broadcast('saved');
    Order.on('saved', say('heard'));
    order.broadcast('saved');
    expect(log).to.eql(['heard']);
  });

  it('on Publisher itself hear a mixed-in publisher', () => {
    Publisher.on('saved', say('heard'));
    new (Publisher.mixin(class {}))().broadcast('saved');
    expect(log).to.eql(['heard']);
  });

  it("follow a class's own rule for instanceof, publisher by publisher", () => {
    class Urgent {
      static [Symbol.hasInstance](value) {
        return value.isUrgent;
      }
    }
    const handler = sinon.spy();
    globalListeners.on('saved', handler, { scope: Urgent });
    for (const isUrgent of [false, true, false]) {
      Object.assign(new Order(), { isUrgent }).broadcast('saved', isUrgent);
    }
    expect(handler.args).to.eql([[true]]);
  });

  it('tell apart a subclass whose instances name its parent as their constructor', () => {
    function Legacy() {}
    Legacy.prototype = Object.create(Order.prototype);
    globalListeners.on('saved', (name) => log.push(name), { scope: Legacy });
    new Order().broadcast('saved', 'order');
    new Legacy().broadcast('saved', 'legacy');
    new Order().broadcast('saved', 'order');
    expect(log).to.eql(['legacy']);
  });

  it('hear a publisher whose data has a field called constructor', () => {
    Order.on('saved', say('heard'));
    Object.assign(new Order(), { constructor: null }).broadcast('saved');
    expect(log).to.eql(['heard']);
  });
});
