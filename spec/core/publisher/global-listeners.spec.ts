import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, globalListeners } from '../../../lib';
import { explain } from '../../../lib/diagnostics';
import { journal } from '../../support/helpers';

describe('globalListeners', () => {
  it('hear every publisher, one listener or an array of them', () => {
    const { log, say } = journal();
    const older = new Bus().broadcast('a');
    globalListeners
      .subscribe({ a: say(1) })
      .subscribe([{ a: say(2) }, { a: say(3) }])
      .on('a', say(4))
      .once('a', say(5));
    older.broadcast('a');
    new Bus().broadcast('a');
    expect(log).to.eql([1, 2, 3, 4, 5, 1, 2, 3, 4]);
  });

  it('can be listed, removed and cleared', () => {
    const [first, second, handler] = [{}, {}, () => {}];
    globalListeners.subscribe(first).subscribe(second, { priority: 1 }).on('a', handler);
    expect(globalListeners.listeners())
      .to.have.ordered.members([second, first, handler])
      .and.satisfy(Object.isFrozen);
    expect(
      globalListeners.unsubscribe(second).off('a', handler).listeners(),
    ).to.have.ordered.members([first]);
    expect(globalListeners.clear().listeners()).to.eql([]);
  });

  it('can be listed for one event', () => {
    const [listener, handler] = [{ placed() {} }, () => {}];
    globalListeners
      .subscribe([listener, { paid() {} }])
      .on('placed', handler)
      .on('paid', () => {});
    expect(globalListeners.listeners('placed')).to.have.ordered.members([listener, handler]);
  });

  describe('that gain a method', () => {
    class Shop extends Bus {}
    class Office extends Bus {}
    const WAYS = {
      globally: (listener) => globalListeners.subscribe(listener),
      'on a class': (listener) => Shop.subscribe(listener),
      'for two classes': (listener) =>
        globalListeners.subscribe(listener, { scope: [Shop, Office] }),
    };
    const EARLIER = {
      'before any broadcast': () => {},
      'after listeners was asked': () => new Shop().listeners('sold'),
      'after a broadcast': () => new Shop().broadcast('sold'),
      "after another class's broadcast": () => new Office().broadcast('sold'),
      'after a broadcast and a change': () => {
        new Shop().broadcast('sold');
        Office.on('closed', () => {});
      },
    };

    for (const [way, subscribe] of Object.entries(WAYS)) {
      for (const [when, earlier] of Object.entries(EARLIER)) {
        it(`${when}, ${way}, are listed just if they are called`, () => {
          const listener = {};
          subscribe(listener);
          earlier();
          listener.sold = sinon.spy();
          const isListed = new Shop().listeners('sold').includes(listener);
          const [{ skipped }] = explain(new Shop(), 'sold');
          new Shop().broadcast('sold');
          expect([isListed, !skipped]).to.eql([listener.sold.called, listener.sold.called]);
        });
      }
    }

    it("after a broadcast aren't among the event's global listeners", () => {
      const listener = {};
      globalListeners.subscribe(listener);
      new Shop().broadcast('sold');
      listener.sold = () => {};
      expect(globalListeners.listeners('sold')).to.eql([]);
    });

    it('after listeners was asked are still called', () => {
      const listener = {};
      globalListeners.subscribe(listener).listeners('sold');
      new Shop().listeners('sold');
      listener.sold = sinon.spy();
      new Shop().broadcast('sold');
      expect(listener.sold.callCount).to.equal(1);
    });
  });

  it('take all of an array or none of it', () => {
    expect(() => globalListeners.subscribe([{}, undefined])).to.throw(TypeError);
    expect(() => globalListeners.subscribe([{}, {}], { id: 'one' })).to.throw(
      TypeError,
      'left out for several listeners',
    );
    expect(globalListeners.listeners()).to.eql([]);
    expect(globalListeners.subscribe([{}], { id: 'one' }).listeners()).to.have.length(1);
  });
});
