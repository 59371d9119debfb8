// Each workload on earshot, on its peers and, where it has one, on its floor.
const { bestTime, leastOf, printTable } = require('./timing.cjs');
const { workloads, tally } = require('./workloads.cjs');

const ROUNDS = 7;
const PEERS = ['node:events', 'eventemitter3', 'eventemitter2'];
const CONTENDERS = ['earshot', ...PEERS, 'tseep', 'byName'];

function setUp(workload, contender) {
  if (contender === 'earshot') return workload.earshot(require('earshot'));
  if (contender === 'byName') return workload.byName();
  return workload.emitter(require(contender).EventEmitter ?? require(contender));
}

async function time(name, contender) {
  const workload = workloads[name];
  const operation = setUp(workload, contender);
  let operations = 0;
  const ns = await bestTime((size) => {
    for (let i = 0; i < size; i++) operation(i);
    operations += size;
  });
  if (tally.calls !== operations * workload.calls) {
    throw new Error(`${contender} made the wrong calls in ${name}`);
  }
  return ns;
}

function compare(name) {
  const contenders = CONTENDERS.filter((each) => each !== 'byName' || workloads[name].byName);
  const runs = contenders.map((contender) => [name, contender]);
  const times = leastOf(ROUNDS, __filename, runs);
  const timeOf = (contender) => times[contenders.indexOf(contender)];
  const ratio = timeOf('earshot') / Math.min(...PEERS.map(timeOf));
  const format = (ns) => ns?.toFixed(ns < 100 ? 1 : 0) ?? '';
  return [name, ...CONTENDERS.map(timeOf).map(format), ratio.toFixed(2)];
}

module.exports = () => {
  const rows = Object.keys(workloads).map(compare);
  printTable('Nanoseconds per operation', [['Workload', ...CONTENDERS, 'Ratio'], ...rows]);
};

if (require.main === module) {
  time(...process.argv.slice(2)).then((figure) => console.log(String(figure)));
}
