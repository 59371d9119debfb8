const { execFileSync } = require('node:child_process');

/**
 * Nanoseconds per operation in the best of the samples, of 8 ms or more each, that fit in 300 ms.
 */
async function bestTime(runBatch) {
  let [best, size] = [Infinity, 256];
  for (const end = performance.now() + 300; performance.now() < end || best === Infinity;) {
    const start = performance.now();
    await runBatch(size);
    const ms = performance.now() - start;
    if (ms < 8) size *= 2;
    else best = Math.min(best, (ms * 1e6) / size);
  }
  return best;
}

/**
 * Runs each argument list in a process of its own, several times in turn, and keeps the least
 * figure that it prints.
 */
function leastOf(rounds, script, argumentLists) {
  const least = argumentLists.map(() => Infinity);
  for (let round = 0; round < rounds; round++) {
    argumentLists.forEach(
      (args, i) =>
        (least[i] = Math.min(
          least[i],
          Number(execFileSync(process.execPath, ['--expose-gc', script, ...args])),
        )),
    );
  }
  return least;
}

function printTable(title, [head, ...rows]) {
  console.log(`\n${title}\n`);
  for (const row of [head, head.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
}

module.exports = { bestTime, leastOf, printTable };
