import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, deferred, globalListeners } from '../../../lib';
import { stream, waitFor } from '../../../lib/listeners';
import { journal } from '../../support/helpers';

class PaymentEvent {}
class PaymentFailed extends PaymentEvent {}

describe('A handler for an event class', () => {
  const failed = new PaymentFailed();
  let bus, handler;
  beforeEach(() => {
    bus = new Bus();
    handler = sinon.spy();
  });

  it('gets the dispatched object, with the bus as this', () => {
    bus.on(PaymentFailed, handler).dispatch(failed);
    sinon.assert.calledOnceWithExactly(handler, sinon.match.same(failed));
    sinon.assert.calledOn(handler, bus);
  });

  it('hears subclasses', () => {
    bus.on(PaymentEvent, handler).dispatch(failed);
    sinon.assert.calledOnce(handler);
  });

  it("doesn't hear a superclass", () => {
    bus.on(PaymentFailed, handler).dispatch(new PaymentEvent());
    sinon.assert.notCalled(handler);
  });

  it("doesn't hear another class of the same name", () => {
    const [Ours, Theirs] = [1, 2].map(() => class Saved {});
    bus.on(Ours, handler).dispatch(new Theirs());
    sinon.assert.notCalled(handler);
  });

  it('hears a class with an eventName', () => {
    class Renamed extends PaymentEvent {
      static eventName = 'payment.renamed';
    }
    bus.on(PaymentEvent, handler).dispatch(new Renamed());
    sinon.assert.calledOnce(handler);
  });

  it("doesn't hear an instance that is only an argument of another event", () => {
    bus
      .on(PaymentFailed, handler)
      .broadcast('retrying', failed)
      .broadcast('paymentFailed', failed, 2);
    sinon.assert.notCalled(handler);
  });

  it("is awaited by a broadcastAsync of the object under its class's name", async () => {
    await bus.on(PaymentEvent, handler).broadcastAsync('paymentFailed', failed);
    sinon.assert.calledOnce(handler);
  });

  it('takes its turn in the usual order', () => {
    const { log, say } = journal();
    bus.on(PaymentEvent, say(2)).on('paymentFailed', say(3)).on(PaymentFailed, say(4));
    bus.subscribe({ paymentFailed: say(5) }).on(PaymentEvent, say(1), { priority: 1 });
    bus.dispatch(failed);
    expect(log).to.eql([1, 2, 3, 4, 5]);
  });

  it("isn't used up under once by other events", () => {
    bus.once(PaymentFailed, handler).dispatch(new PaymentEvent()).dispatch(failed).dispatch(failed);
    sinon.assert.calledOnceWithExactly(handler, failed);
  });

  it('leaves other events unheard', () => {
    const onUnheard = sinon.spy();
    configure({ onUnheard });
    bus.on(PaymentFailed, handler).dispatch(new PaymentEvent()).dispatch(failed);
    sinon.assert.calledOnce(onUnheard);
  });

  it('gets only its own objects in a batch', () => {
    const Twin = class PaymentFailed {};
    bus.on(PaymentFailed, handler, { batch: true });
    deferred(() => bus.dispatch(new Twin()).dispatch(failed).dispatch(failed));
    sinon.assert.calledOnceWithExactly(handler, [[failed], [failed]]);
  });

  it('needs no declared name', () => {
    class Declaring extends Bus {
      static broadcasts = ['paymentFailed'];
    }
    new Declaring().on(PaymentEvent, handler).dispatch(failed);
    sinon.assert.calledOnce(handler);
  });

  it('can be global', () => {
    globalListeners.on(PaymentEvent, handler);
    bus.dispatch(failed);
    sinon.assert.calledOnce(handler);
  });

  it('is what waitFor and stream subscribe for a class', async () => {
    const envelopes = [waitFor(bus, PaymentEvent), stream(bus, PaymentEvent).next()];
    bus.dispatch(failed);
    const [waited, { value: streamed }] = await Promise.all(envelopes);
    expect([waited.args, streamed.args]).to.eql([[failed], [failed]]);
  });

  describe('under off', () => {
    const other = () => {};
    beforeEach(() => bus.on(PaymentFailed, handler).on(PaymentFailed, other));

    it('is removed by its class and itself', () => {
      expect(bus.off(PaymentFailed, handler).listeners()).to.eql([other]);
    });

    it('is removed with the others by its class alone', () => {
      expect(bus.off(PaymentFailed).listeners()).to.eql([]);
    });

    it('stays for its superclass or a name', () => {
      bus.off(PaymentEvent).off('paymentFailed').dispatch(failed);
      sinon.assert.calledOnce(handler);
    });

    it('keeps its other subscriptions', () => {
      bus.on('paymentFailed', handler).off(PaymentFailed, handler).dispatch(failed);
      sinon.assert.calledOnce(handler);
    });
  });
});

describe('The option "on" with an event class', () => {
  class Refunded {}
  const failed = new PaymentFailed();
  let bus, listener;
  beforeEach(() => {
    bus = new Bus();
    listener = { handle: sinon.spy(), paymentFailed: sinon.spy() };
  });

  it('calls the method of "with" for instances of the class and of its subclasses', () => {
    bus.subscribe(listener, { on: PaymentEvent, with: 'handle' });
    bus.dispatch(failed).dispatch(new Refunded()).broadcast('paymentEvent', 7);
    expect(listener.handle.args).to.eql([[failed]]);
  });

  it("calls the event's own method by default", () => {
    bus.subscribe(listener, { on: PaymentFailed }).dispatch(failed);
    expect(listener.paymentFailed.args).to.eql([[failed]]);
  });

  it('takes classes and names in one array, and calls the method once for each broadcast', () => {
    bus.subscribe(listener, { on: [PaymentEvent, PaymentFailed, 'closed'], with: 'handle' });
    bus.dispatch(failed).broadcast('closed', 7).broadcast('opened', 8);
    expect(listener.handle.args).to.eql([[failed], [7]]);
  });

  it('is not removed by off, which is for handlers', () => {
    bus.subscribe(listener, { on: PaymentFailed }).off(PaymentFailed).dispatch(failed);
    sinon.assert.calledOnce(listener.paymentFailed);
  });
});

describe("An event class's name in place of the class", () => {
  let warn;
  beforeEach(() => (warn = sinon.stub(console, 'warn')));

  it('gets one warning when the class is dispatched', () => {
    class UserCreated {}
    const bus = new Bus().subscribe({ handle() {} }, { on: UserCreated.name, with: 'handle' });
    bus.dispatch(new UserCreated()).dispatch(new UserCreated());
    sinon.assert.calledOnceWithMatch(warn, '%s', /"UserCreated".*Give the class itself/);
  });

  it('gets a warning for a global handler too', () => {
    class UserDeleted {}
    globalListeners.on(UserDeleted.name, () => {});
    new Bus().dispatch(new UserDeleted());
    sinon.assert.calledOnce(warn);
  });

  it('gets none if that is its eventName', () => {
    class UserRenamed {
      static eventName = 'UserRenamed';
    }
    new Bus().on(UserRenamed.name, () => {}).dispatch(new UserRenamed());
    sinon.assert.notCalled(warn);
  });
});
