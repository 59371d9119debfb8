import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, withListeners } from '../../../lib';
import {
  boom,
  fail,
  failLater,
  rejection,
  sleep,
  tick,
  unhandledRejections,
} from '../../support/helpers';

describe('withListeners', () => {
  const bus = new Bus();
  const ear = () => {
    const heard = [];
    return { heard, a: (value) => heard.push(value) };
  };

  it('hears the block alone, and returns its value', () => {
    const [one, two] = [ear(), ear()];
    expect(withListeners([one, two], () => bus.broadcast('a', 1) && 'value')).to.equal('value');
    bus.broadcast('a', 2);
    expect([one.heard, two.heard]).to.eql([[1], [1]]);
  });

  it('follows awaits and timers until the block settles', async () => {
    const listener = ear();
    const result = withListeners(listener, async () => {
      await new Promise((resolve) => setTimeout(() => resolve(bus.broadcast('a', 'timer'))));
      setImmediate(() => bus.broadcast('a', 'too late'));
      return bus.broadcast('a', 'awaited') && 'value';
    });
    bus.broadcast('a', 'outside');
    expect(await result).to.equal('value');
    await withListeners({}, () => sleep(2));
    expect(listener.heard).to.eql(['timer', 'awaited']);
  });

  it('ends when the block throws or rejects, and lets the error through', async () => {
    const listener = ear();
    const broadcastLater = () => setTimeout(() => bus.broadcast('a'), 5);
    expect(() => withListeners(listener, () => broadcastLater() && fail())).to.throw(boom);
    expect(
      await rejection(withListeners(listener, () => Promise.reject(boom, broadcastLater()))),
    ).to.equal(boom);
    expect(await unhandledRejections(() => void withListeners({}, failLater))).to.eql([boom]);
    await sleep(10);
    expect(listener.heard).to.eql([]);
  });

  it('nests, and an inner block that outlives the outer loses only the outer listeners', async () => {
    const [outer, inner] = [ear(), ear()];
    const [running] = withListeners(outer, () => [
      withListeners(inner, async () => {
        await tick(bus.broadcast('a', 1));
        bus.broadcast('a', 2);
      }),
      bus.broadcast('a', 3),
    ]);
    await running;
    expect([outer.heard, inner.heard]).to.eql([
      [1, 3],
      [1, 2],
    ]);
  });

  it('keeps 10,000 concurrent blocks apart', async () => {
    const ears = Array.from({ length: 10_000 }, ear);
    await Promise.all(
      ears.map((listener, i) =>
        withListeners(listener, async () => {
          await sleep(i % 7);
          await bus.broadcast('a', i).broadcastAsync('a', await tick(i));
        }),
      ),
    );
    expect(ears.filter(({ heard }, i) => heard.join() !== `${i},${i}`)).to.eql([]);
  });

  it('starts a lazy thenable inside the block', async () => {
    const listener = ear();
    await withListeners(listener, () => ({
      then: (resolve) => setImmediate(() => resolve(void bus.broadcast('a', 1))),
    }));
    expect(listener.heard).to.eql([1]);
  });

  it('takes options, and refuses a missing block', () => {
    const onA = sinon.spy();
    withListeners({ onA }, { prefix: true, once: true }, () => bus.broadcast('a').broadcast('a'));
    sinon.assert.calledOnce(onA);
    expect(() => withListeners({}, { once: true })).to.throw(
      TypeError,
      'The block must be a function',
    );
  });
});
