// Runs the integration specs, each file in a process of its own and several at once.
//
//   node .ci/integration.cjs [--matrix | --install] [suite or file ...] [mocha's options]
//
// By default it runs every suite, without the specs whose titles have "@matrix". With --matrix it
// runs only those, and repeats the specs of the mysql dialect on MySQL itself. With --install it
// only installs the suites' tools.
const { execFileSync, execSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const { readdirSync, readFileSync } = require('node:fs');
const { availableParallelism, setPriority } = require('node:os');
const { join } = require('node:path');

/** The folders of spec/integration/tools that each suite needs. */
const TOOLS = {
  // This comes first because better-sqlite3 may have to be compiled, which takes minutes.
  outbox: ['databases', 'nest11', 'compilers'],
  package: ['package', 'chai4', 'compilers'],
  queue: ['queue', 'lowest'],
  nestjs: ['nest11', 'nest12', 'compilers', 'package', 'databases'],
  tracing: ['tracing', 'databases'],
  rabbitmq: ['rabbitmq'],
};

/** These files take longest, so they start first. */
const LONGEST = /silence|hardships|kills|versions|inbox|outages|nestjs\.spec|package\.spec/;

/**
 * These files mostly run compilers and installers. They get a low priority, so that they don't
 * delay the other files, which mostly wait for servers and depend on timing.
 */
const COMPILING = /\/package\/|\/outbox\/package\.spec|\/nestjs\/jest\.spec/;

const CORES = Math.min(availableParallelism(), 4);
const FILES_AT_ONCE = { compiling: Math.ceil(CORES / 2), waiting: CORES + 2 };

const MATRIX_TAG = '@matrix';

function readArguments(words) {
  const mode = ['--matrix', '--install'].includes(words[0]) ? words.shift() : undefined;
  const named = [];
  while (Object.hasOwn(TOOLS, words[0]) || words[0]?.endsWith('.spec.ts'))
    named.push(words.shift());
  if (named.length === 0) named.push(...(mode === '--matrix' ? ['outbox'] : Object.keys(TOOLS)));
  const files = named.flatMap((name) => (Object.hasOwn(TOOLS, name) ? filesOf(name) : name));
  return { mode, files, mochaOptions: words };
}

function specsIn(folder) {
  const names = readdirSync(folder, { recursive: true });
  return names.filter((name) => name.endsWith('.spec.ts')).map((name) => `${folder}/${name}`);
}

// The specs of spec/outbox run on PGlite in `npm test`, and on real servers here.
function filesOf(suite) {
  const repeated = suite === 'outbox' ? specsIn('spec/outbox') : [];
  return [...specsIn(`spec/integration/${suite}`), ...repeated];
}

const suiteOf = (file) => /spec\/(?:integration\/)?(\w+)/.exec(file)[1];

function install(files, ...otherFolders) {
  const tools = files.flatMap((file) => TOOLS[suiteOf(file)]);
  const folders = [...otherFolders, ...tools.map((name) => `spec/integration/tools/${name}`)];
  execFileSync(process.execPath, ['.ci/install.cjs', ...folders], { stdio: 'inherit' });
}

function pack() {
  const folder = require('../spec/integration/support/processes').temporaryFolder();
  execSync(`npm pack --silent --pack-destination "${folder}"`);
  return join(folder, readdirSync(folder)[0]);
}

/** Runs one file, and prints its output when it has ended. */
async function runFile({ file, name = file, options, env }) {
  const startedAt = Date.now();
  const child = spawn(process.execPath, ['node_modules/mocha/bin/mocha.js', file, ...options], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  if (COMPILING.test(file)) setPriority(child.pid, 19);
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text) => (output += text));
  const [code] = await once(child, 'close');
  const seconds = Math.round((Date.now() - startedAt) / 1000);
  const passing = Number(/(\d+) passing/.exec(output)?.[1] ?? 0);
  const hasFailed = code !== 0;
  if (hasFailed || passing > 0) console.log(`==> ${name} (${seconds} s)${output}`);
  return { name, passing, hasFailed };
}

async function runFiles(runs) {
  const results = [];
  async function runSome(chosen, atOnce) {
    const waiting = chosen.toSorted((a, b) => LONGEST.test(b.file) - LONGEST.test(a.file));
    async function runWaiting() {
      while (waiting.length > 0) results.push(await runFile(waiting.shift()));
    }
    await Promise.all(Array.from({ length: atOnce }, runWaiting));
  }
  const compiling = runs.filter(({ file }) => COMPILING.test(file));
  const others = runs.filter((run) => !compiling.includes(run));
  const theOthers = runSome(others, FILES_AT_ONCE.waiting);
  await Promise.all([theOthers, runSome(compiling, FILES_AT_ONCE.compiling)]);
  return results;
}

/** Starts the servers that the files share, and gives the runs that use them. */
async function planRuns({ mode, files, mochaOptions }, servers) {
  const {
    findMySql,
    startMariaDb,
    startMySql,
    startOwnPostgres,
  } = require('../spec/integration/support/servers');
  const urlOf = async (start) => servers[servers.push(await start()) - 1].url;
  const mentioning = (pattern) => files.filter((file) => pattern.test(readFileSync(file, 'utf8')));
  const ofMySql = mentioning(/'mysql'|startMySqlDialect/);
  const mysqld = mode === '--matrix' ? findMySql() : undefined;

  const env = {
    EARSHOT_TARBALL: pack(),
    EARSHOT_SHARED_POSTGRES: await urlOf(() => startOwnPostgres({ settings: ['-N', '500'] })),
    EARSHOT_SHARED_MYSQL: ofMySql.length > 0 ? await urlOf(startMariaDb) : undefined,
  };
  // A --grep of the caller's own chooses among all the specs.
  const hasOwnChoice = mochaOptions.some((word) => /^(-g|-f|--f?grep)(=|$)/.test(word));
  const choosing = (...choice) => [...(hasOwnChoice ? [] : choice), ...mochaOptions];
  if (mode !== '--matrix')
    return files.map((file) => ({
      file,
      env,
      options: choosing('--fgrep', MATRIX_TAG, '--invert'),
    }));

  const onMySql = {
    ...env,
    EARSHOT_MYSQLD: mysqld,
    EARSHOT_SHARED_MYSQL: await urlOf(() => startMySql(mysqld)),
  };
  return [
    ...mentioning(/support\/matrix/).map((file) => ({
      file,
      env,
      options: choosing('--fgrep', MATRIX_TAG),
    })),
    ...ofMySql.map((file) => ({
      file,
      name: `${file} on MySQL`,
      env: onMySql,
      options: choosing('--fgrep', 'on mysql'),
    })),
  ];
}

async function main() {
  const chosen = readArguments(process.argv.slice(2));
  if (chosen.mode === '--install') return install(chosen.files);
  install(chosen.files, '.');
  require('../spec/support/register.cjs');

  const [startedAt, servers] = [Date.now(), []];
  try {
    const results = await runFiles(await planRuns(chosen, servers));
    const passing = results.reduce((sum, result) => sum + result.passing, 0);
    const failed = results.filter(({ hasFailed }) => hasFailed);
    console.log(`${passing} specs passed in ${Math.round((Date.now() - startedAt) / 1000)} s.`);
    for (const { name } of failed) console.error(`Failed: ${name}`);
    if (failed.length > 0 || passing === 0) process.exitCode = 1;
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
