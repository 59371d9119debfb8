// Usage: npm run bench [-- emitters costs growth types]
const { cpus } = require('node:os');

console.log(`Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of process.argv.length > 2
  ? process.argv.slice(2)
  : ['emitters', 'costs', 'growth', 'types'])
  require(`./${name}.cjs`)();
