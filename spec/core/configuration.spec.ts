import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, drain, inline, STOP } from '../../lib';
import { boom, fail, failLater, journal, rejection } from '../support/helpers';

describe('configure', () => {
  const spyBroadcaster = () => ({ broadcast: sinon.spy() });

  it('keeps the settings that it is not given', () => {
    const onError = sinon.spy();
    configure({ onError });
    configure({ defaultPrefix: 'when' });
    new Bus().subscribe({ whenA: fail }, { prefix: true }).broadcast('a');
    sinon.assert.calledOnce(onError);
  });

  it('restores the default of a setting given as undefined', () => {
    configure({ onError() {} });
    configure({ onError: undefined });
    expect(() => new Bus().on('a', fail).broadcast('a')).to.throw(boom);
  });

  it('merges broadcasters name by name', () => {
    const one = spyBroadcaster();
    configure({ broadcasters: { one } });
    configure({ broadcasters: { two: inline } });
    new Bus().on('a', fail, { broadcaster: 'one' }).broadcast('a');
    sinon.assert.calledOnce(one.broadcast);
  });

  for (const broadcasters of [{ one: undefined }, undefined]) {
    it(`forgets ${broadcasters ? 'a broadcaster' : 'all broadcasters'} given as undefined`, () => {
      configure({ broadcasters: { one: inline } });
      configure({ broadcasters });
      expect(() => new Bus().subscribe({}, { async: 'one' })).to.throw('Unknown broadcaster "one"');
    });
  }

  it('resolves a name at delivery', async () => {
    const [queue, handler] = [spyBroadcaster(), sinon.spy()];
    const bus = new Bus().on('a', handler, { async: true });
    configure({ broadcasters: { async: queue } });
    bus.broadcast('a', 1);
    configure({ broadcasters: { async: undefined } });
    bus.broadcast('a', 2);
    await drain();
    expect([queue.broadcast.args, handler.args]).to.eql([
      [[{ listener: handler, event: 'a', args: [1], publisher: bus }]],
      [[2]],
    ]);
  });

  it('lets the default broadcaster serve listener objects, and not handlers', () => {
    const [broadcaster, handler, listener] = [spyBroadcaster(), sinon.spy(), { orderPlaced: fail }];
    const bus = new Bus().subscribe(listener).on('order_placed', handler);
    configure({ broadcasters: { default: broadcaster } });
    bus.broadcast('order_placed', 1);
    expect(broadcaster.broadcast.args).to.eql([
      [{ listener, method: 'orderPlaced', event: 'order_placed', args: [1], publisher: bus }],
    ]);
    sinon.assert.calledOnce(handler);
  });

  it("takes a broadcaster's result for the listener's, unless the subscription is async", () => {
    const { log, say } = journal();
    configure({ broadcasters: { async: inline } });
    const bus = new Bus()
      .on('a', say(0, STOP), { broadcaster: 'async' })
      .on('a', say(1, STOP), { async: inline })
      .on('a', say(2, STOP), { broadcaster: inline })
      .on('a', say(3));
    bus.broadcast('a');
    expect(log).to.eql([0, 1, 2]);
  });

  it('lets a broadcaster refuse a listener when it subscribes', () => {
    const picky = { broadcast() {}, validate: fail };
    expect(() => new Bus().on('a', () => {}, { async: picky })).to.throw(boom);
    configure({ broadcasters: { default: picky } });
    expect(() => new Bus().subscribe({})).to.throw(boom);
  });

  it('calls onUnheard for a broadcast that reached no listener', async () => {
    const onUnheard = sinon.spy();
    configure({ onUnheard });
    const bus = new Bus()
      .subscribe({ heard() {} })
      .on('failed', fail, { onError() {} })
      .on('later', () => {}, { async: true });
    await bus
      .broadcast('heard')
      .broadcast('failed')
      .broadcast('later')
      .broadcast('a', 1)
      .broadcastAsync('b');
    expect(onUnheard.args).to.eql([
      [{ event: 'a', args: [1], publisher: bus }],
      [{ event: 'b', args: [], publisher: bus }],
    ]);
    configure({ onUnheard: failLater });
    expect(await rejection(new Bus().broadcastAsync('a'))).to.equal(boom);
  });

  it('refuses a mistake, and changes nothing', () => {
    const mistakes = [
      [undefined, 'must be a plain object'],
      [{ onEror() {} }, 'Did you mean "onError"?'],
      [{ onUnheard: 1 }, 'a function'],
      [{ defaultPrefix: '' }, 'non-empty'],
      [
        { onError() {}, broadcasters: { async: {} } },
        'The broadcaster "async" must be an object with a broadcast method',
      ],
    ];
    for (const [configuration, message] of mistakes)
      expect(() => configure(configuration)).to.throw(TypeError, message);
    expect(() => new Bus().on('a', fail).broadcast('a')).to.throw(boom);
  });
});
