import { expect } from 'chai';
import { Bus, deferred, globalListeners, withListeners } from '../../../lib';
import { collectGarbage, fail, sleep, thrown } from '../../support/helpers';

describe('Memory', () => {
  // The optimizing compiler holds on to functions while it works, so one collection may not do.
  async function alive(references) {
    const count = () => references.filter((reference) => reference.deref()).length;
    for (let i = 0; i < 20 && count() > 0; i++) await sleep(i * 10).then(collectGarbage);
    return count();
  }

  for (const [age, broadcasts] of [
    ['short-lived', 1],
    ['long-lived', 100],
  ]) {
    it(`a removed subscription lets go of its listener and its signal, on a ${age} publisher`, async () => {
      const bus = new Bus().on('a', () => {});
      const removals = [
        (target, listener) => target.unsubscribe(listener),
        (target) => target.off('a'),
        (target) => target.clear(),
        (target) => target.subscribe({}, { id: 1 }),
        (_target, _listener, controller) => controller.abort('done'),
        () => bus.broadcast('a', true),
      ];
      for (const target of [bus, globalListeners]) {
        for (const removal of removals) {
          const subscribeAndRemove = () => {
            const [handler, controller] = [(done) => done, new AbortController()];
            target.on('a', handler, { signal: controller.signal, id: 1, untilTrue: true });
            for (let i = 0; i < broadcasts; i++) bus.broadcast('a');
            removal(target, handler, controller);
            return [new WeakRef(handler), new WeakRef(controller.signal)];
          };
          expect(await alive(subscribeAndRemove()), String(removal)).to.equal(0);
        }
      }
    });
  }

  it('a publisher is collected with its listeners, even after broadcasting to global ones', async () => {
    const outlives = { a() {} };
    globalListeners.subscribe(outlives);
    const use = () => {
      const bus = new Bus().subscribe(outlives, { weak: true });
      return new WeakRef(bus.on('a', () => bus).broadcast('a'));
    };
    expect(await alive([use()])).to.equal(0);
  });

  it('a timer that outlives its block does not keep the temporary listener', async () => {
    const use = (listener) => [
      new WeakRef(listener),
      withListeners(listener, () => setTimeout(Function.prototype, 60_000)),
    ];
    const [reference, timer] = use({});
    const count = await alive([reference]);
    clearTimeout(timer);
    expect(count).to.equal(0);
  });

  const ROUNDS = {
    'fails and schedules its own retry': (next) =>
      thrown(() => deferred(() => fail(setImmediate(next)), { late: 'drop' })),
    'starts the next from a timer': (next) => deferred(() => void setImmediate(next)),
  };
  for (const [name, runRound] of Object.entries(ROUNDS)) {
    it(`stays flat under a block that ${name}`, async () => {
      const heapSizes = [];
      await new Promise((resolve) => {
        let round = 0;
        async function next() {
          if (round % 10_000 === 0) {
            await collectGarbage();
            heapSizes.push(process.memoryUsage().heapUsed);
          }
          if (round++ < 10_000) runRound(next);
          else resolve();
        }
        void next();
      });
      expect(heapSizes[1] - heapSizes[0]).to.be.below(1_000_000);
    });
  }
});
