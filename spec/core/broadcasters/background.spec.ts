import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import sinon from 'sinon';
import { BackgroundBroadcaster, Bus, drain, withListeners } from '../../../lib';
import { fail, journal, rejection, sleep, tick } from '../../support/helpers';

describe('BackgroundBroadcaster', () => {
  it('serves async: true on a later turn, in order, and broadcastAsync does not wait for it', async () => {
    const { log } = journal();
    const bus = new Bus().on('a', (n) => log.push(n), { async: true });
    await bus.broadcast('a', 1).broadcast('a', 2).broadcastAsync('a', 3);
    await new Promise(process.nextTick);
    expect(log).to.eql([]);
    await drain();
    expect(log).to.eql([1, 2, 3]);
  });

  it('runs as many at once as concurrency allows, also after failures', async () => {
    const started = [];
    let [running, most] = [0, 0];
    const bus = new Bus().on(
      'a',
      async (n) => {
        started.push(n);
        most = Math.max(most, ++running);
        await sleep(n % 3);
        running--;
        if (n % 2) fail();
      },
      { async: new BackgroundBroadcaster({ concurrency: 3 }), onError() {} },
    );
    for (let n = 0; n < 20; n++) {
      bus.broadcast('a', n);
      if (n % 10 === 9) await drain({ timeout: 5000 });
    }
    expect([started, most]).to.eql([[...Array(20).keys()], 3]);
  });

  it('refuses past maxPending, loses none that it took, and recovers', async () => {
    const handler = sinon.spy();
    const bus = new Bus().on('a', handler, { async: new BackgroundBroadcaster({ maxPending: 2 }) });
    expect(() => bus.broadcast('a').broadcast('a').broadcast('a')).to.throw(
      RangeError,
      /Refused "a".*2 background deliveries are pending/,
    );
    await drain();
    bus.broadcast('a');
    await drain();
    expect(handler.callCount).to.equal(3);
  });

  it('takes 100,000 by default', async () => {
    let calls = 0;
    const bus = new Bus().on('a', () => calls++, { async: true });
    for (let i = 0; i < 100_000; i++) bus.broadcast('a');
    expect(() => bus.broadcast('a')).to.throw(RangeError);
    await drain();
    expect(calls).to.equal(100_000);
  });

  it('runs each listener in the async context of its own broadcast', async () => {
    const [storage, heard] = [new AsyncLocalStorage(), []];
    const bus = new Bus().on('a', (n) => bus.broadcast('b', n, storage.getStore()), {
      async: new BackgroundBroadcaster({ concurrency: 1 }),
    });
    bus.broadcast('a', 0);
    await Promise.all(
      [1, 2].map((n) =>
        storage.run(n, () =>
          withListeners({ b: (...args) => heard.push([n, ...args]) }, () =>
            drain(void bus.broadcast('a', n)),
          ),
        ),
      ),
    );
    storage.disable();
    expect(heard).to.eql([
      [1, 1, 1],
      [2, 2, 2],
    ]);
  });

  it('refuses wrong options', () => {
    for (const options of [
      { concurrency: 0 },
      { maxPending: 1.5 },
      { concurrency: '2' },
      { concurency: 1 },
    ]) {
      expect(() => new BackgroundBroadcaster(options)).to.throw(TypeError);
    }
  });
});

describe('drain', () => {
  it('waits for deliveries that deliveries cause, through any broadcaster', async () => {
    const { log, say } = journal();
    const background = new BackgroundBroadcaster();
    const forgetful = { broadcast: (delivery) => void background.broadcast(delivery) };
    const slow = { broadcast: (delivery) => sleep(2).then(delivery.listener) };
    const bus = new Bus()
      .on('a', () => void bus.broadcastAsync('b'), { async: true })
      .on('b', say(1), { async: slow })
      .on('b', say(2), { async: slow })
      .on('b', () => sleep(2).then(say(3)), { async: forgetful });
    bus.broadcast('a');
    await drain({ timeout: 5000 });
    expect(log).to.eql([1, 2, 3]);
  });

  it('rejects on timeout, saying how many remain', async () => {
    let finish;
    const work = new Promise((resolve) => (finish = resolve));
    new Bus()
      .on('a', () => work, { async: true })
      .on('b', tick, { async: true })
      .broadcast('a')
      .broadcast('a')
      .broadcast('b');
    expect((await rejection(drain({ timeout: 30 }))).message).to.equal(
      'drain timed out after 30 ms: 2 of the deliveries remain.',
    );
    finish();
    await drain();
  });

  it("takes its timeout from a class's instance", async () => {
    class Shutdown {
      timeout = 1;
    }
    let finish;
    const work = new Promise((resolve) => (finish = resolve));
    new Bus().on('a', () => work, { async: true }).broadcast('a');
    const error = await rejection(drain(new Shutdown()));
    finish();
    expect(error.message).to.contain('drain timed out after 1 ms');
  });

  it('leaves no timer behind', async () => {
    const clock = sinon.useFakeTimers();
    await drain({ timeout: 1000 });
    expect(clock.countTimers()).to.equal(0);
  });

  it('works under fake timers', async () => {
    const handler = sinon.spy();
    sinon.useFakeTimers();
    new Bus().on('a', handler, { async: true }).broadcast('a');
    await drain();
    sinon.assert.calledOnce(handler);
  });

  it('refuses a wrong timeout', async () => {
    for (const options of [5, { timeout: -1 }, { timeout: '5' }, { timeout: 2 ** 31 }])
      expect(await rejection(drain(options))).to.be.instanceOf(TypeError);
  });
});
