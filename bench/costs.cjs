// What single features cost, in time and in memory.
const { AsyncLocalStorage } = require('node:async_hooks');
const { Bus, configure, withListeners } = require('earshot');
const { carryContext } = require('earshot/context');
const { instrument } = require('earshot/diagnostics');
const { bestTime, leastOf, printTable } = require('./timing.cjs');

let calls = 0;
const three = (emitter, make, options) =>
  [1, 2, 3].reduce((it) => (it.on('a', make(), options), it), emitter);
const handler = () => () => void calls++;
const asyncHandler = () => async () => void calls++;

const repeat = (operation) =>
  bestTime((size) => {
    for (let i = 0; i < size; i++) operation();
  });
const repeatAwaiting = (operation) =>
  bestTime(async (size) => {
    for (let i = 0; i < size; i++) await operation();
  });
const broadcasting = (options) => {
  const bus = three(new Bus(), handler, options);
  return repeat(() => bus.broadcast('a', 1));
};

function bytesEach(count, make) {
  const heap = () => (gc(), process.memoryUsage().heapUsed);
  const kept = Array(count).fill(null);
  const before = heap();
  for (let i = 0; i < count; i++) kept[i] = make(i);
  return (heap() - before) / kept.length;
}

const listener = {};
const COSTS = {
  '`broadcast` to three handlers (ns)': () => broadcasting(),
  'The same with `envelope` on each (ns)': () => broadcasting({ envelope: true }),
  'The same with `onError` configured (ns)': () => broadcasting(configure({ onError() {} })),
  'The same with an instrument that passes calls on (ns)': () =>
    broadcasting(void instrument((_call, next) => next())),
  'The same with one context carried (ns)': () => {
    const tenant = new AsyncLocalStorage();
    carryContext({ tenant });
    return tenant.run('acme', () => broadcasting());
  },
  'The same inside a `withListeners` block (ns)': () => withListeners({}, () => broadcasting()),
  'The same while a block is open elsewhere (ns)': () =>
    broadcasting(void withListeners({}, () => new Promise(() => {}))),
  'The same while 10,000 blocks are open elsewhere (ns)': () => {
    for (let i = 0; i < 10_000; i++) void withListeners({}, () => new Promise(() => {}));
    return broadcasting();
  },
  'The same while 10,000 other classes listen to that event (ns)': () => {
    for (let i = 0; i < 10_000; i++) (class extends Bus {}).on('a', handler());
    return broadcasting();
  },
  'Opening and closing a block (ns)': () => repeat(() => withListeners(listener, () => {})),
  'Any `await`, with no block open (ns)': () => repeatAwaiting(async () => {}),
  'Any `await`, with a block open (ns)': () =>
    withListeners({}, () => repeatAwaiting(async () => {})),
  '`broadcastAsync` to three async handlers (ns)': () => {
    const bus = three(new Bus(), asyncHandler);
    return repeatAwaiting(() => bus.broadcastAsync('a', 1));
  },
  "Emittery's `emitSerial` to the same (ns)": () => {
    const emitter = three(new (require('emittery').default)(), asyncHandler);
    return repeatAwaiting(() => emitter.emitSerial('a', 1));
  },
  'An idle publisher (bytes)': () => bytesEach(1e5, () => new Bus()),
  'An idle `EventEmitter` (bytes)': () => bytesEach(1e5, () => new (require('node:events'))()),
  'A subscription, of ten on a publisher (bytes)': () =>
    bytesEach(1e4, () =>
      Array(10)
        .fill()
        .reduce((bus) => bus.subscribe(listener), new Bus()),
    ) / 10,
  'A subscription, of 100,000 on a publisher (bytes)': () => {
    const [bus, listeners] = [new Bus(), Array.from({ length: 1e5 }, () => ({}))];
    return bytesEach(1e5, (i) => [bus.subscribe(listeners[i]), listeners][1]);
  },
};

module.exports = () => {
  const names = Object.keys(COSTS);
  printTable('Costs', [
    ['What', 'Cost'],
    ...leastOf(
      5,
      __filename,
      names.map((name) => [name]),
    ).map((cost, i) => [names[i], cost.toFixed(0)]),
  ]);
};

if (require.main === module)
  Promise.resolve(COSTS[process.argv[2]]()).then((figure) => console.log(String(figure)));
