import { getEventListeners } from 'node:events';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, globalListeners } from '../../lib';
import { listen, stream, waitFor } from '../../lib/listeners';
import { boom, rejection } from '../support/helpers';

class Clock extends Bus {}

for (const [kind, targetOf] of Object.entries({
  'a publisher': (clock) => clock,
  'a class': () => Clock,
  globalListeners: () => globalListeners,
})) {
  describe(`On ${kind}`, () => {
    let clock, target;
    beforeEach(() => (target = targetOf((clock = new Clock()))));
    afterEach(() => expect(clock.listeners()).to.eql([]));

    it('listen undoes just its own subscription, when called or disposed', () => {
      const listener = { tick: sinon.spy() };
      const undo = listen(target, listener);
      {
        using _listening = listen(target, listener, { priority: 1 });
        clock.broadcast('tick', 1);
      }
      clock.broadcast('tick', 2);
      undo();
      undo();
      expect(listener.tick.args).to.eql([[1], [1], [2]]);
    });

    it('waitFor gives the next envelope', async () => {
      const { signal } = new AbortController();
      const next = waitFor(target, ['tick', 'tock'], { signal });
      clock.broadcast('other').broadcast('tock', 1).broadcast('tick', 2);
      expect([await next, getEventListeners(signal, 'abort')]).to.eql([
        { event: 'tock', args: [1], publisher: clock },
        [],
      ]);
    });

    it('stream buffers from the call, and leaving the loop unsubscribes', async () => {
      const [ticks, seen] = [stream(target, /tick/), []];
      clock.broadcast('tick', 1).broadcast('tick', 2);
      setImmediate(() => clock.broadcast('tick', 3));
      for await (const { args } of ticks) if (seen.push(...args) === 3) break;
      expect(seen).to.eql([1, 2, 3]);
    });
  });
}

describe('waitFor and stream', () => {
  const readAll = async (iterable, seen) => {
    for await (const { args } of iterable) seen.push(...args);
  };

  it("reject with the signal's reason, a stream after what it has", async () => {
    const [bus, controller, seen] = [new Bus(), new AbortController(), []];
    const { signal } = controller;
    const pending = [waitFor(bus, 'b', { signal }), readAll(stream(bus, 'a', { signal }), seen)];
    bus.broadcast('a', 1).broadcast('a', 2);
    controller.abort(boom);
    pending.push(waitFor(bus, 'b', { signal }), stream(bus, 'a', { signal }).next());
    expect([await Promise.all(pending.map(rejection)), seen, bus.listeners()]).to.eql([
      Array(4).fill(boom),
      [1, 2],
      [],
    ]);
  });

  it('a stream past its limit yields those, then throws', async () => {
    for (const [options, limit] of [
      [{ limit: 2 }, 2],
      [undefined, 10_000],
    ]) {
      const [bus, seen] = [new Bus(), []];
      const ticks = stream(bus, 'a', options);
      for (let i = 0; i < limit + 2; i++) bus.broadcast('a', i);
      expect(bus.listeners()).to.eql([]);
      expect((await rejection(readAll(ticks, seen))).message).to.contain(
        `More than ${limit} broadcasts were unread`,
      );
      expect([seen, (await ticks.next()).done]).to.eql([[...Array(limit).keys()], true]);
    }
  });

  it('a stream ends its pending reads when it is left', async () => {
    const bus = new Bus();
    const ticks = stream(bus, 'a');
    const reads = [ticks.next(), ticks.next()];
    bus.broadcast('a');
    await ticks.return();
    expect([(await Promise.all(reads)).map(({ done }) => done), bus.listeners()]).to.eql([
      [false, true],
      [],
    ]);
  });

  it('refuse mistakes at the call', () => {
    for (const start of [waitFor, stream]) {
      for (const args of [
        [{}, 'a'],
        [Date, 'a'],
        [new Bus(), []],
        [new Bus(), 'a', { timeout: 1 }],
      ])
        expect(() => start(...args)).to.throw(TypeError);
    }
    expect(() => stream(new Bus(), 'a', { limit: 0 })).to.throw(TypeError);
    expect(() => listen({}, {})).to.throw(
      TypeError,
      'a publisher, a publisher class or globalListeners',
    );
  });
});
