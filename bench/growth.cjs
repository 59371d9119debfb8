// Subscribing, broadcasting to and removing many listeners, in each way that could turn quadratic.
const { Bus, globalListeners } = require('earshot');
const { leastOf, printTable } = require('./timing.cjs');

let calls = 0;
const handler = () => () => void calls++;
const [shared, controller] = [handler(), new AbortController()];

// Each makes `count` calls, and leaves no listener.
const WAYS = {
  'objects, `unsubscribe`': (bus, all) => {
    const listeners = all.map(() => ({ a: shared }));
    for (const listener of listeners) bus.subscribe(listener);
    for (const listener of (bus.broadcast('a'), listeners)) bus.unsubscribe(listener);
  },
  'handlers on one event, `off`': (bus, all) => {
    const handlers = all.map(handler);
    for (const each of handlers) bus.on('a', each);
    for (const each of (bus.broadcast('a'), handlers)) bus.off('a', each);
  },
  'one handler on many events, `off`': (bus, all) => {
    for (const i of all) bus.on(`e${i}`, shared);
    for (const i of all) bus.broadcast(`e${i}`).off(`e${i}`, shared);
  },
  '`once`, with mixed priorities': (bus, all) => {
    for (const i of all) bus.once('a', shared, { priority: (i * 7919) % 1000 });
    bus.broadcast('a');
  },
  'global, by `id`': (bus, all) => {
    for (const id of all) globalListeners.on('a', shared, { id });
    for (const id of (bus.broadcast('a'), all)) globalListeners.unsubscribe(id);
  },
  'one `signal` for all': (bus, all) => {
    all.forEach(() => bus.on('a', shared, { signal: controller.signal }));
    controller.abort(bus.broadcast('a'));
  },
};

const COUNTS = [25_000, 100_000, 400_000];

module.exports = () =>
  printTable('Milliseconds to subscribe, call and remove', [
    ['Listeners', ...COUNTS.map((count) => count.toLocaleString('en'))],
    ...Object.keys(WAYS).map((way) => [
      way,
      ...leastOf(
        3,
        __filename,
        COUNTS.map((count) => [way, String(count)]),
      ).map((ms) => ms.toFixed(0)),
    ]),
  ]);

if (require.main === module) {
  const [bus, count, start] = [new Bus(), Number(process.argv[3]), performance.now()];
  WAYS[process.argv[2]](bus, [...Array(count).keys()]);
  if (calls !== count || bus.listeners().length > 0) throw new Error('Wrong calls');
  console.log(String(performance.now() - start));
}
