import { expect } from 'chai';
import fc from 'fast-check';
import { Bus, globalListeners } from '../../../lib';

describe('Very many subscriptions', () => {
  const ALL = [...Array(1500).keys()];

  it('are called in order, whichever of them were removed', () => {
    const keepsOrder = fc.property(fc.shuffledSubarray(ALL, { minLength: 400 }), (removed) => {
      const called = [];
      const handlers = ALL.map((n) => () => void called.push(n));
      const bus = new Bus();
      for (const handler of handlers) bus.on('a', handler);
      for (const n of removed) bus.off('a', handlers[n]);
      bus.broadcast('a');
      const gone = new Set(removed);
      expect(called).to.eql(ALL.filter((n) => !gone.has(n)));
    });
    fc.assert(keepsOrder, { seed: 1, numRuns: 15 });
  });

  it('are all found for a listener that has strong and weak ones', () => {
    const listener = {};
    const bus = new Bus();
    for (const n of ALL) bus.subscribe(listener, { weak: n % 2 === 0 });
    expect(bus.unsubscribe(listener).listeners()).to.eql([]);
  });

  it('are still heard after more events than the list caches hold', () => {
    class Shop extends Bus {}
    let calls = 0;
    const catchAll = { hear: () => calls++ };
    for (const target of [Shop, globalListeners]) target.subscribe(catchAll, { with: 'hear' });
    const shop = new Shop().subscribe(catchAll, { with: 'hear' });
    for (let n = 0; n < 5000; n++) shop.broadcast(`event${n % 2500}`);
    expect(calls).to.equal(15_000);
  });
});
