import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, deferred, globalListeners, muted, Publisher, withListeners } from '../../../lib';
import { waitFor } from '../../../lib/listeners';
import * as testing from '../../../lib/testing';
import { rejection } from '../../support/helpers';

// Each warning is logged once in a process, so every spec here uses names of its own.

const handler = () => {};
let warn;
const warnings = () => warn.args.map((args) => args.at(-1));
const stubWarnings = () => beforeEach(() => (warn = sinon.stub(console, 'warn')));

describe('A wildcard from another emitter', () => {
  stubWarnings();

  const PATTERNS = {
    '*': '/.*/',
    '**': '/.*/',
    'member.*': '/^member\\./',
    '*.created': '/\\.created$/',
    'shop:*:sold': '/^shop:.*:sold$/',
    'a(+*': '/^a\\(\\+/',
  };
  for (const [wildcard, pattern] of Object.entries(PATTERNS)) {
    it(`gets one warning, in which ${wildcard} becomes ${pattern}`, () => {
      new Bus().on(wildcard, handler).on(wildcard, handler);
      expect(warnings()).to.have.length(1);
      expect(warnings()[0]).to.contain(`Use the RegExp ${pattern} in its place.`);
    });
  }

  const PLACES = {
    once: (name) => new Bus().once(name, handler),
    'an array': (name) => new Bus().on(['sold', name], handler),
    'the option on': (name) => new Bus().subscribe({}, { on: name }),
    'an array with a class': (name) => new Bus().subscribe({}, { on: [class Sold {}, name] }),
    'a global handler': (name) => globalListeners.on(name, handler),
    'a temporary listener': (name) => withListeners({}, { on: name }, handler),
    waitFor: (name) => void waitFor(new Bus(), name),
  };
  for (const [place, subscribe] of Object.entries(PLACES)) {
    it(`gets a warning in ${place}`, () => {
      subscribe(`${place}.*`);
      expect(warnings().join()).to.contain('no wildcards');
    });
  }

  it('still hears the event of that very name', () => {
    const spy = sinon.spy();
    new Bus().on('star*', spy).broadcast('star*').broadcast('start');
    expect(spy.callCount).to.equal(1);
  });
});

describe('A selection of events', () => {
  stubWarnings();
  const { fakeAsync, inlineAsync, record, withoutGlobalListeners, startRecording } = testing;
  const RUNNERS = { muted, deferred, fakeAsync, inlineAsync, record, withoutGlobalListeners };

  for (const [name, run] of Object.entries(RUNNERS)) {
    it(`gets a warning from ${name}, with advice`, () => {
      run(handler, ['orderPlaced']);
      expect(warnings().join()).to.match(RegExp(`${name} .* ignores \\["orderPlaced"\\]\\. \\w`));
    });

    it(`is not what ${name} gets from forEach`, () => {
      [handler].forEach(run);
      new Set([handler]).forEach(run);
      new Map([['orderPlaced', handler]]).forEach(run);
      expect(warnings()).to.eql([]);
    });
  }

  it("is not what muted gets as a signal's handler", () => {
    muted(handler, 'SIGTERM', 15);
    expect(warnings()).to.eql([]);
  });

  it("is not an event's payload that deferred gets as a handler", () => {
    new Bus().on('sold', deferred.bind(null, handler)).broadcast('sold', 'tea');
    expect(warnings()).to.eql([]);
  });

  it('gets a warning from startRecording', () => {
    startRecording('orderPlaced');
    expect(warnings().join()).to.contain('startRecording applies to every event');
  });

  const SELECTIONS = { 'a name': 'sold', 'a RegExp': /sold/, 'a class': Bus, options: { on: 'a' } };
  for (const [kind, selection] of Object.entries(SELECTIONS)) {
    it(`may be ${kind}`, () => {
      muted(handler, selection);
      expect(warnings().join()).to.contain('mute-some-events.md');
    });
  }
});

describe('A misspelt method, where the class lists its events,', () => {
  stubWarnings();
  class Order extends Publisher {
    static broadcasts = ['orderPlaced', 'orderCancelled', 'order_paid', 'step1Done'];
  }

  it('gets a warning that names the right one', () => {
    class Mailer {
      orderPlaced() {}
      orderCanceled() {}
    }
    new Order().subscribe(new Mailer());
    expect(warnings()).to.eql([
      '[earshot] No event of Order calls the method "orderCanceled" of Mailer. Did you mean "orderCancelled"?',
    ]);
  });

  it('gets a warning on a class listener', () => {
    Order.subscribe({ orderplaced() {} });
    expect(warnings().join()).to.contain('Did you mean "orderPlaced"?');
  });

  it('gets a warning in its camelCase form', () => {
    new Order().subscribe({ orderPayd() {} });
    expect(warnings().join()).to.contain('Did you mean "orderPaid"?');
  });

  it('gets a warning under a prefix', () => {
    new Order().subscribe({ onOrderPlacd() {} }, { prefix: true });
    expect(warnings().join()).to.contain('Did you mean "onOrderPlaced"?');
  });

  const SOUND = {
    'a method for an event of another publisher': { orderPlaced() {}, orderPacked() {} },
    'a helper beside the right method': { orderPlaced() {}, orderPlace() {} },
    'a method with another number': { step2Done() {} },
  };
  for (const [kind, listener] of Object.entries(SOUND)) {
    it(`is not ${kind}`, () => {
      new Order().subscribe(listener);
      expect(warnings()).to.eql([]);
    });
  }
});

describe('A method that has lost its object', () => {
  stubWarnings();
  class Mailer {
    #sent = 0;
    transport = [];
    send() {
      this.transport.push('mail');
    }
    async count() {
      this.#sent++;
      return this.#sent;
    }
    log() {}
  }

  it('gets a warning as a handler', () => {
    new Bus().on('sold', new Mailer().send);
    expect(warnings().join()).to.contain(
      '"send" uses this.transport, but as a handler it has lost',
    );
  });

  it('gets a warning as a global handler, also if it is async and uses a private field', () => {
    globalListeners.on('sold', new Mailer().count);
    expect(warnings().join()).to.contain('"count" uses this.#sent');
  });

  class Shop extends Bus {
    #total = 0;
    add() {
      this.#total++;
      return this.#total;
    }
  }
  const forwarding = {
    forward() {
      this.broadcast('forwarded');
    },
  };
  const SOUND = {
    'is bound': new Mailer().send.bind(new Mailer()),
    'never uses this': new Mailer().log,
    "is the publisher's own": Shop.prototype.add,
    "uses only the publisher's members": forwarding.forward,
  };
  for (const [kind, method] of Object.entries(SOUND)) {
    it(`gets no warning if it ${kind}`, () => {
      new Shop().on('sold', method);
      Shop.on('sold', method);
      expect(warnings()).to.eql([]);
    });
  }

  const STATICS = ['subscribe', 'unsubscribe', 'on', 'off'];
  const BROADCASTS = ['broadcast', 'broadcastAsync', 'publish', 'dispatch', 'dispatchAsync'];
  for (const name of [...STATICS, ...BROADCASTS, 'once', 'listeners', 'clear']) {
    it(`is refused if it is a bus's ${name}`, async () => {
      const method = new Bus()[name];
      const error = await rejection((async () => method('sold', handler))());
      expect(error.message).to.contain(`The method ${name} was called without its publisher.`);
    });
  }

  for (const name of STATICS) {
    it(`is refused if it is a class's ${name}`, () => {
      const method = Shop[name];
      expect(() => method('sold', handler)).to.throw(TypeError, 'without its publisher');
    });
  }
});
