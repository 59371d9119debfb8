import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { Bus, LoggerBroadcaster, STOP } from '../../../lib';
import { boom, fail } from '../../support/helpers';

describe('LoggerBroadcaster', () => {
  class Mailer {
    orderPlaced() {
      return STOP;
    }
  }
  const lineFor = (event, ...args) => {
    const lines = [];
    new Bus()
      .on(event, function notify() {}, {
        broadcaster: new LoggerBroadcaster({ info: (line) => lines.push(line) }),
      })
      .broadcast(event, ...args);
    expect(lines).to.have.length(1);
    return lines[0];
  };

  it('logs publisher, event, listener, method and arguments, then delivers', () => {
    const logger = { info: sinon.spy() };
    new Bus()
      .subscribe(new Mailer(), { broadcaster: new LoggerBroadcaster(logger) })
      .on('order_placed', fail)
      .broadcast('order_placed', 7, { to: ['a'] });
    expect(logger.info.args).to.eql([
      ['[earshot] "order_placed" from Bus to Mailer#orderPlaced with [7, {to: ["a"]}]'],
    ]);
    sinon.assert.calledOn(logger.info, logger);
  });

  it('wraps another broadcaster', () => {
    const inner = { broadcast: sinon.stub().returns('result'), validate: fail };
    const logged = new LoggerBroadcaster({ info() {} }, inner);
    expect(
      logged.broadcast({ listener: fail, event: 'a', args: [], publisher: new Bus() }),
    ).to.equal('result');
    expect(() => logged.validate({})).to.throw(boom);
  });

  it('shows awkward arguments briefly, and runs no getter', () => {
    const cycle = {};
    cycle.self = cycle;
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    expect(
      lineFor(
        'a',
        cycle,
        proxy,
        new TypeError('a\nb'),
        Buffer.alloc(1e6),
        Object.defineProperty({}, 'x', { get: fail, enumerable: true }),
        1n,
        fail,
      ),
    ).to.equal(
      '[earshot] "a" from Bus to notify with [{self: {self: [Object]}}, [unreadable], [TypeError: a\\u{a}b], [Buffer], {x: undefined}, 1, [function fail]]',
    );
    expect(lineFor('a', Array(1e6).fill(0), 'x'.repeat(101))).to.contain(
      `[[0, 0, 0, 0, 0, 0, 0, 0, ...], "${'x'.repeat(100)}..."]`,
    );
    expect(lineFor('a', Array(8).fill(Array(8).fill('x'.repeat(50))))).to.have.length(1000);
  });

  it('writes one bounded, printable line whatever the text', () => {
    const text = fc.string({
      unit: fc.constantFrom('\n', '\r', '\u2028', '\u0085', '\x1b', '\u202e', '"', 'a'),
    });
    const named = text.map(
      (name) => new (Object.defineProperty(class {}, 'name', { value: name }))(),
    );
    const value = fc.oneof(
      fc.anything({ key: text, stringUnit: 'binary', withMap: true, withNullPrototype: true }),
      text.map(Symbol),
      text.map(Error),
      named,
    );
    fc.assert(
      fc.property(text, fc.array(value), (event, args) => {
        expect(lineFor(event, ...args))
          .to.have.length.at.most(1000)
          .and.not.match(/[\p{Cc}\p{Cf}\u2028\u2029]/u);
      }),
      { seed: 1 },
    );
  });

  it('refuses a wrong logger or inner broadcaster', () => {
    for (const logger of [console.log, undefined])
      expect(() => new LoggerBroadcaster(logger)).to.throw(
        TypeError,
        'an object with an info method',
      );
    for (const inner of ['async', null])
      expect(() => new LoggerBroadcaster(console, inner)).to.throw(
        TypeError,
        'an object with a broadcast method',
      );
  });
});
