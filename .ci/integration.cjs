// Runs the suites of spec/integration that are named first, by default all of them. It installs
// only their tools, and packs once. Further arguments go to mocha.
const { execFileSync, execSync, spawnSync } = require('node:child_process');
const { mkdtempSync, readdirSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

/** The folders of spec/integration/tools that each suite needs. */
const TOOLS = {
  package: ['package', 'chai4', 'compilers'],
  queue: ['queue', 'lowest'],
  outbox: ['databases', 'nest11', 'compilers'],
  nestjs: ['nest11', 'nest12', 'compilers', 'package', 'databases'],
  tracing: ['tracing', 'databases'],
  rabbitmq: ['rabbitmq'],
};

const words = process.argv.slice(2);
const named = [];
while (Object.hasOwn(TOOLS, words[0])) named.push(words.shift());
const suites = named.length > 0 ? named : Object.keys(TOOLS);

const tools = suites.flatMap((suite) => TOOLS[suite]);
const folders = tools.map((name) => `spec/integration/tools/${name}`);
execFileSync(process.execPath, ['.ci/install.cjs', '.', ...folders], { stdio: 'inherit' });

const destination = mkdtempSync(join(tmpdir(), 'earshot-'));
try {
  execSync(`npm pack --silent --pack-destination "${destination}"`, { stdio: 'inherit' });
  const env = { ...process.env, EARSHOT_TARBALL: join(destination, readdirSync(destination)[0]) };
  const specs = suites.map((suite) => `spec/integration/${suite}`);
  const mocha = ['node_modules/mocha/bin/mocha.js', ...specs, ...words];
  process.exitCode = spawnSync(process.execPath, mocha, { env, stdio: 'inherit' }).status ?? 1;
} finally {
  rmSync(destination, { recursive: true });
}
