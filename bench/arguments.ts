// The time and memory that it takes to write and read a job's arguments, at two sizes.
import { Serializer } from '../lib/bullmq/serializer/serializer';

const SIZES = [1e5, 1e6];
const ROUNDS = 7;

class Line {
  constructor(public id) {}
}

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const SHAPES = {
  'plain objects': (count) => times(count, (id) => ({ id, item: `item ${id}` })),
  dates: (count) => times(count, (i) => new Date(i)),
  'listed instances': (count) => times(count, (i) => new Line(i)),
  'a Map': (count) => new Map(times(count, (i) => [i, `item ${i}`])),
  'a wide object': (count) => Object.fromEntries(times(count, (i) => [`key${i}`, i])),
  'a Buffer': (count) => Buffer.alloc(count),
};

const format = new Serializer([Line], true);
const write = (value) => JSON.stringify(format.write([value], 'job', Infinity));
const roundTrip = (value) => format.read(JSON.parse(write(value)));

function ofSize(make, bytes) {
  let count = 1000;
  for (let i = 0; i < 3; i++) count = Math.round((count * bytes) / write(make(count)).length);
  return make(count);
}

/** The medians of the time, and of how much the heap grew. */
function measure(value) {
  const rounds = times(ROUNDS, () => {
    globalThis.gc();
    const [start, before] = [performance.now(), process.memoryUsage()];
    roundTrip(value);
    const [end, after] = [performance.now(), process.memoryUsage()];
    return [
      end - start,
      (after.heapUsed + after.external - before.heapUsed - before.external) / 1e6,
    ];
  });
  const median = (i) => rounds.map((round) => round[i]).sort((a, b) => a - b)[ROUNDS >> 1];
  return `${median(0).toFixed(1)} ms, ${median(1).toFixed(1)} MB`;
}

for (const [shape, make] of Object.entries(SHAPES)) {
  const results = SIZES.map((bytes) => `${bytes / 1000} KB: ${measure(ofSize(make, bytes))}`);
  console.log(shape.padEnd(18), results.join('   '));
}
