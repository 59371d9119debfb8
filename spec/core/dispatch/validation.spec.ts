import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, deferred, LoggerBroadcaster, muted, STOP } from '../../../lib';
import { fakeAsync, inlineAsync } from '../../../lib/testing';
import { boom, fail, journal, rejection, thrown, tick } from '../../support/helpers';

describe("A broadcaster's validateDelivery", () => {
  let queue, mailer, bus;
  const sell = (item) => () => void bus.broadcast('sold', item);
  beforeEach(() => {
    queue = {
      broadcast: sinon.spy(),
      validateDelivery: sinon.spy(({ args }) => args[0] === 'bad' && fail()),
    };
    mailer = { sold: sinon.spy() };
    bus = new Bus();
  });

  describe('for a held delivery', () => {
    beforeEach(() => bus.subscribe(mailer, { async: queue }));

    it('gets it at the broadcast', () => {
      const delivery = {
        event: 'sold',
        args: ['tea'],
        publisher: bus,
        listener: mailer,
        method: 'sold',
      };
      deferred(() => {
        bus.broadcast('sold', 'tea');
        expect(queue.validateDelivery.args).to.eql([[delivery]]);
      });
    });

    it('is called once, however many blocks hold it', () => {
      deferred(() => deferred(sell('tea')));
      expect([queue.validateDelivery.callCount, queue.broadcast.callCount]).to.eql([1, 1]);
    });

    it('fails the block before its commit', () => {
      const commit = sinon.spy();
      expect(thrown(() => deferred(() => commit(sell('bad')())))).to.equal(boom);
      sinon.assert.notCalled(commit);
    });

    it('makes broadcastAsync reject', async () => {
      expect(await rejection(deferred(() => bus.broadcastAsync('sold', 'bad')))).to.equal(boom);
    });

    it('ends the broadcast there, as a refusal outside a block does', () => {
      const { log, say } = journal();
      bus.on('sold', say('earlier'), { priority: 1 }).on('sold', say('later'));
      deferred(() => thrown(sell('bad')));
      expect([log, queue.broadcast.callCount]).to.eql([['earlier'], 0]);
    });

    it('gives a refusal to onError, once, and lets the other listeners hear', () => {
      const [onError, later] = [sinon.spy(), sinon.spy()];
      configure({ onError });
      bus.on('sold', later);
      deferred(sell('bad'));
      sinon.assert.calledOnceWithMatch(onError, boom, { listener: mailer });
      expect([later.callCount, queue.broadcast.callCount]).to.eql([1, 0]);
    });

    it('makes broadcastAsync await an async onError', async () => {
      const { log, say } = journal();
      configure({ onError: () => tick().then(say('handled')) });
      await deferred(() => bus.broadcastAsync('sold', 'bad').then(say('went on')));
      expect(log).to.eql(['handled', 'went on']);
    });

    it("doesn't make the broadcast count as heard or unheard early", () => {
      const onUnheard = sinon.spy();
      configure({ onUnheard });
      deferred(() => [sell('tea')(), bus.unsubscribe(mailer), sinon.assert.notCalled(onUnheard)]);
      sinon.assert.calledOnce(onUnheard);
    });

    const SPARED = {
      'outside a block': () => sell('bad')(),
      'in a muted block': () => muted(sell('bad')),
      'when a block further out mutes': () => muted(() => deferred(sell('bad'))),
      'for a listener without the method': () => deferred(() => bus.broadcast('other', 'bad')),
      'after an immediate listener has stopped it': () => {
        bus.on('sold', () => STOP, { immediate: true, priority: 1 });
        deferred(sell('bad'));
      },
    };
    for (const [when, act] of Object.entries(SPARED)) {
      it(`isn't called ${when}`, () => {
        act();
        sinon.assert.notCalled(queue.validateDelivery);
      });
    }
  });

  it("doesn't use up a once subscription", () => {
    bus.subscribe(mailer, { async: queue, once: true });
    deferred(sell('tea'));
    sinon.assert.calledOnce(queue.broadcast);
  });

  it("can't be async", () => {
    bus.subscribe(mailer, { async: { ...queue, validateDelivery: async () => {} } });
    expect(() => deferred(sell('tea'))).to.throw(TypeError, 'no promise');
  });

  it('gets a batch of one', () => {
    bus.subscribe(mailer, { async: queue, batch: true });
    deferred(sell('tea'));
    expect(queue.validateDelivery.firstCall.firstArg.args).to.eql([[['tea']]]);
  });

  it('is called for the default broadcaster', () => {
    configure({ broadcasters: { default: queue } });
    bus.subscribe(mailer);
    expect(thrown(() => deferred(sell('bad')))).to.equal(boom);
  });

  it('is called through a LoggerBroadcaster, which logs nothing for it', () => {
    const info = sinon.spy();
    bus.subscribe(mailer, { async: new LoggerBroadcaster({ info }, queue) });
    expect(thrown(() => deferred(sell('bad')))).to.equal(boom);
    sinon.assert.notCalled(info);
  });

  for (const standIn of [fakeAsync, inlineAsync]) {
    describe(`under ${standIn.name}`, () => {
      beforeEach(() => {
        configure({ broadcasters: { queue } });
        bus.subscribe(mailer, { async: 'queue' });
      });

      it('fails the test', () => {
        expect(thrown(() => standIn(sell('bad')))).to.equal(boom);
        sinon.assert.notCalled(mailer.sold);
      });

      it('is all that the real broadcaster is asked', () => {
        standIn(sell('tea'));
        expect([queue.validateDelivery.callCount, queue.broadcast.callCount]).to.eql([1, 0]);
      });

      it("isn't missed when the broadcaster's name is gone", () => {
        configure({ broadcasters: undefined });
        expect(() => standIn(sell('bad'))).not.to.throw();
      });
    });
  }
});
