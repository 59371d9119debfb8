// The five workloads, on earshot and on its peers.
const { bestTime, leastOf, printTable } = require('./timing.cjs');
const { workloads, tally } = require('./workloads.cjs');

const PEERS = ['node:events', 'eventemitter3', 'eventemitter2'];
const CONTENDERS = ['earshot', 'earshot after a scope', ...PEERS, 'tseep'];

async function time(name, contender) {
  const workload = workloads[name];
  if (contender === 'earshot after a scope')
    await require('earshot').withListeners({}, async () => {});
  const operation = contender.startsWith('earshot')
    ? workload.earshot(require('earshot'))
    : workload.emitter(require(contender).EventEmitter ?? require(contender));
  let operations = 0;
  const ns = await bestTime((size) => {
    for (let i = 0; i < size; i++) operation(i);
    operations += size;
  });
  if (tally.calls !== operations * workload.calls)
    throw new Error(`${contender} made the wrong calls in ${name}`);
  return ns;
}

module.exports = () =>
  printTable('Nanoseconds per operation', [
    ['Workload', ...CONTENDERS, 'Ratio'],
    ...Object.keys(workloads).map((name) => {
      const times = leastOf(
        9,
        __filename,
        CONTENDERS.map((contender) => [name, contender]),
      );
      const ratio = times[0] / Math.min(...PEERS.map((peer) => times[CONTENDERS.indexOf(peer)]));
      return [name, ...times.map((ns) => ns.toFixed(ns < 100 ? 1 : 0)), ratio.toFixed(2)];
    }),
  ]);

if (require.main === module)
  time(...process.argv.slice(2)).then((figure) => console.log(String(figure)));
