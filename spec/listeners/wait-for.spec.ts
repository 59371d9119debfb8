import { getEventListeners } from 'node:events';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure } from '../../lib';
import { stream, waitFor } from '../../lib/listeners';
import { boom, fail, rejection } from '../support/helpers';

describe('waitFor with where', () => {
  const isSeven = ({ args }) => args[0] === 7;
  let bus;
  beforeEach(() => (bus = new Bus()));

  it('gives the first envelope that it accepts', async () => {
    const waiting = waitFor(bus, 'done', { where: isSeven });
    bus.broadcast('done', 6).broadcast('done', 7, 'first').broadcast('done', 7, 'second');
    expect((await waiting).args).to.eql([7, 'first']);
  });

  it('unsubscribes then', () => {
    void waitFor(bus, 'done', { where: isSeven });
    expect(bus.broadcast('done', 7).listeners()).to.eql([]);
  });

  it('leaves the other broadcasts unheard', () => {
    const onUnheard = sinon.spy();
    configure({ onUnheard });
    void waitFor(bus, 'done', { where: isSeven });
    bus.broadcast('done', 6).broadcast('done', 7);
    sinon.assert.calledOnceWithMatch(onUnheard, { args: [6] });
  });

  it('rejects with its error, which the publisher is spared', async () => {
    const waiting = waitFor(bus, 'done', { where: fail });
    expect(bus.broadcast('done').listeners()).to.eql([]);
    expect(await rejection(waiting)).to.equal(boom);
  });

  it('shares one abort handler with all else on its signal, so that Node warns of no leak', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const waits = Array.from({ length: 20 }, () => waitFor(bus, 'done', { signal }));
    const streams = Array.from({ length: 20 }, () => stream(bus, 'done', { signal }).next());
    expect(getEventListeners(signal, 'abort')).to.have.length(1);

    controller.abort();
    const results = await Promise.allSettled([...waits, ...streams]);
    expect(results.filter(({ status }) => status === 'rejected')).to.have.length(40);
    expect(getEventListeners(signal, 'abort')).to.eql([]);
  });

  it('still ends when its signal aborts', async () => {
    const controller = new AbortController();
    const waiting = waitFor(bus, 'done', { where: isSeven, signal: controller.signal });
    bus.broadcast('done', 6);
    controller.abort(boom);
    expect(await rejection(waiting)).to.equal(boom);
  });

  it('refuses an async function', () => {
    expect(() => waitFor(bus, 'done', { where: async () => false })).to.throw(
      TypeError,
      'not async',
    );
  });

  it("doesn't take a promise for true", async () => {
    const waiting = waitFor(bus, 'done', { where: () => Promise.resolve(false) });
    bus.broadcast('done');
    expect(await rejection(waiting)).to.be.instanceOf(TypeError);
  });
});
