import { expect } from 'chai';
import { Bus, globalListeners, Publisher, withListeners } from '../../../lib';

class Shop extends Bus {}
class Sold {}
const handler = () => {};
const [first, second] = [{}, {}];

describe('No argument is accepted and ignored:', () => {
  for (const [kind, makeTarget] of Object.entries({
    'a publisher': () => new Shop(),
    'a class': () => Shop,
    globalListeners: () => globalListeners,
  })) {
    describe(`on ${kind},`, () => {
      let target;
      const listeners = () => (target instanceof Shop ? target : new Shop()).listeners();
      beforeEach(() => (target = makeTarget()));

      it('unsubscribe removes an array of listeners and ids', () => {
        target.subscribe([first, second]).on('a', handler, { id: 0 });
        target.unsubscribe([first, second, 0]);
        expect(listeners()).to.eql([]);
      });

      it('unsubscribe removes nothing of an array with a mistake', () => {
        target.subscribe(first);
        expect(() => target.unsubscribe([first, undefined])).to.throw(TypeError);
        expect(listeners()).to.have.length(1);
      });

      it('unsubscribe refuses a second listener', () => {
        expect(() => target.unsubscribe(first, second)).to.throw(TypeError, 'in an array');
      });

      it('unsubscribe refuses an event and a handler', () => {
        expect(() => target.unsubscribe('a', handler)).to.throw(TypeError, 'off(event, handler)');
      });

      it('unsubscribe refuses a promise', () => {
        expect(() => target.unsubscribe(Promise.resolve())).to.throw(TypeError, 'await it first');
      });

      it('unsubscribe still serves as a callback of forEach', () => {
        target.subscribe([first, second]);
        [first].forEach(target.unsubscribe, target);
        new Set([second]).forEach(target.unsubscribe, target);
        expect(listeners()).to.eql([]);
      });

      for (const id of [0, '']) {
        it(`the id ${JSON.stringify(id)} is refused for several listeners`, () => {
          expect(() => target.subscribe([first, second], { id })).to.throw(TypeError, 'several');
        });
      }

      for (const [name, value] of Object.entries({ on: '', with: '', prefix: '', weak: null })) {
        it(`an empty option ${name} is refused for a handler`, () => {
          expect(() => target.on('a', handler, { [name]: value })).to.throw('for a handler');
        });
      }

      it('options that ask for nothing pass for a handler', () => {
        target.on('a', handler, { prefix: false, weak: false, with: undefined });
        expect(listeners()).to.eql([handler]);
      });
    });
  }

  it('once refuses once: false', () => {
    expect(() => new Bus().once('a', handler, { once: false })).to.throw('when calling once');
  });

  it("a bus's clear refuses an event", () => {
    expect(() => new Bus().clear('a')).to.throw(TypeError, 'off(event)');
  });

  it('the global clear refuses an event', () => {
    expect(() => globalListeners.clear(['a'])).to.throw(TypeError, 'off(event)');
  });

  it('the global listeners refuses an event', () => {
    expect(() => globalListeners.listeners('a')).to.throw(TypeError, "a publisher's listeners");
  });

  it('dispatch refuses a second event', () => {
    expect(() => new Bus().dispatch(new Sold(), new Sold())).to.throw(TypeError, 'one argument');
  });

  it('the mixin refuses a second base', () => {
    expect(() => Publisher.mixin(Sold, Date)).to.throw(TypeError, 'one base');
  });

  it('clear declares no parameter, which a test runner would take for its done', () => {
    expect([Bus.prototype.clear.length, globalListeners.clear.length]).to.eql([0, 0]);
  });

  it('withListeners refuses listeners that are not in an array', () => {
    expect(() => withListeners(first, second, {}, handler)).to.throw(TypeError, 'array of them');
  });
});
