import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, deferred, drain, globalListeners, Publisher, withListeners } from '../../../lib';

class Shop extends Bus {}
class Sold {}
const handler = () => {};
const [first, second] = [{}, {}];

describe('An argument that shows a mistake is refused, and no other:', () => {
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
        target.subscribe([first, second]);
        expect(() => target.unsubscribe(first, second)).to.throw(TypeError, 'in an array');
      });

      it('unsubscribe refuses an event and a handler', () => {
        target.on('a', handler);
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

      it("unsubscribe serves as a callback of a Map's forEach, whose keys are subscribed", () => {
        target.subscribe([first, second]);
        new Map([[second, first]]).forEach(target.unsubscribe, target);
        expect(listeners()).to.eql([second]);
      });

      it('unsubscribe ignores a second value that is not subscribed', () => {
        target.subscribe(first).unsubscribe(first, 'transport close');
        expect(listeners()).to.eql([]);
      });

      it("unsubscribe ignores its listener's own id", () => {
        target.subscribe(first, { id: 'first' }).unsubscribe(first, 'first');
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

  for (const [kind, makeTarget] of Object.entries({
    'a bus': () => new Bus(),
    globalListeners: () => globalListeners,
  })) {
    for (const events of ['sold', ['other', 'sold'], /so/g]) {
      it(`clear on ${kind} refuses ${events}, which has handlers`, () => {
        const target = makeTarget().on('sold', handler);
        expect(() => target.clear(events)).to.throw(TypeError, 'off(event)');
      });
    }

    it(`clear on ${kind} serves as the handler of a signal`, () => {
      const target = makeTarget().on('sold', handler).on(/./, handler).subscribe(first);
      new EventEmitter().on('SIGTERM', target.clear.bind(target)).emit('SIGTERM', 'SIGTERM', 15);
      expect(target.listeners()).to.eql([]);
    });
  }

  it('the global listeners refuses an array of events that have handlers', () => {
    globalListeners.on('a', handler);
    expect(() => globalListeners.listeners(['a'])).to.throw(TypeError, 'for each name');
  });

  for (const events of ['sold', Sold]) {
    it(`dispatch refuses a second event that has a handler, by its ${typeof events}`, () => {
      const bus = new Bus().on(events, handler);
      expect(() => bus.dispatch(new Sold(), new Sold())).to.throw(TypeError, 'one argument');
    });
  }

  it('dispatch ignores a second object that only a handler of all events would hear', () => {
    const bus = new Bus().on(/./, handler);
    expect(() => bus.dispatch(new Sold(), new Date())).to.broadcast('sold');
  });

  for (const key of ['id', {}, new Sold()]) {
    it(`dispatch serves as a callback of a Map's forEach, with a ${key.constructor.name} key`, () => {
      const bus = new Bus().on('sold', handler);
      const events = new Map([[key, new Sold()]]);
      expect(() => events.forEach(bus.dispatch, bus)).to.broadcast({ event: 'sold', times: 1 });
    });
  }

  it('the mixin ignores a second argument that is no class', () => {
    expect(new (Publisher.mixin(Sold, { kind: 'class' }))()).to.be.instanceOf(Sold);
  });

  it('the mixin refuses a second base', () => {
    expect(() => Publisher.mixin(Sold, Date)).to.throw(TypeError, 'one base');
  });

  it('no callback declares a parameter that a test runner would take for its done', () => {
    const callbacks = [
      Bus.prototype.clear,
      globalListeners.clear,
      drain,
      deferred.bind(null, handler),
    ];
    expect(callbacks.map(({ length }) => length)).to.eql([0, 0, 0, 0]);
  });

  for (const [kind, given] of Object.entries({
    "Vitest's context": handler,
    "node:test's context": new (class TestContext {})(),
    "a signal's name": 'SIGTERM',
  })) {
    it(`drain ignores ${kind}`, async () => {
      const heard = sinon.spy();
      new Bus().on('a', heard, { async: true }).broadcast('a');
      await drain(given);
      sinon.assert.calledOnce(heard);
    });
  }

  it('withListeners refuses listeners that are not in an array', () => {
    expect(() => withListeners(first, second, {}, handler)).to.throw(TypeError, 'array of them');
  });
});
