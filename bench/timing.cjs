const { execFileSync } = require('node:child_process');

/** Nanoseconds per operation, in the best of the samples that fit in 400 ms. */
async function bestTime(runBatch) {
  let best = Infinity;
  let size = 16;
  const end = performance.now() + 400;
  while (performance.now() < end || best === Infinity) {
    const start = performance.now();
    await runBatch(size);
    const ms = performance.now() - start;
    // Samples of about a millisecond fit between a shared machine's interruptions.
    if (ms < 1) size *= 2;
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
    for (const [i, args] of argumentLists.entries()) {
      const figure = Number(execFileSync(process.execPath, ['--expose-gc', script, ...args]));
      least[i] = Math.min(least[i], figure);
    }
  }
  return least;
}

function printTable(title, [head, ...rows]) {
  console.log(`\n${title}\n`);
  for (const row of [head, head.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
}

module.exports = { bestTime, leastOf, printTable };
