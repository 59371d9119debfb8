// Runs the integration specs, each file in a process of its own and several at once.
//
//   node .ci/integration.cjs [--matrix | --install] [suite or file ...] [mocha's options]
//
// By default it runs every suite, without the specs whose titles have "@matrix". With --matrix it
// runs all of the outbox's specs, and repeats those of the mysql dialect on MySQL itself. With
// --install it only installs the suites' tools.
const { execFileSync, execSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const { readdirSync } = require('node:fs');
const { availableParallelism } = require('node:os');
const { join } = require('node:path');

/** What each suite needs: folders of spec/integration/tools, and servers that its files share. */
const SUITES = {
  // This comes first because better-sqlite3 may have to be compiled, which takes minutes.
  outbox: { tools: ['databases', 'nest11', 'compilers'], servers: ['postgres', 'mariadb'] },
  package: { tools: ['package', 'chai4', 'compilers'], servers: [] },
  queue: { tools: ['queue', 'lowest', 'databases'], servers: ['postgres'] },
  nestjs: {
    tools: ['nest10', 'nest11', 'nest12', 'compilers', 'package', 'databases'],
    servers: ['postgres'],
  },
  tracing: { tools: ['tracing', 'databases'], servers: ['postgres'] },
  rabbitmq: { tools: ['rabbitmq'], servers: [] },
  frameworks: { tools: ['frameworks', 'package'], servers: [] },
};

/** The specs in these folders run on PGlite in `npm test`, and on real servers in their suite. */
const REPEATED_FOLDERS = { outbox: 'spec/outbox', queue: 'spec/bullmq' };

/** These files take longest, so they start first. */
const LONGEST_FILES =
  /silence|tutorial|hardships|kills|versions|inbox|outages|nestjs\.spec|package\.spec/;

/**
 * These files mostly run compilers and installers, which keep a core busy. So fewer of them run at
 * once than of the other files, which mostly wait for servers.
 */
const COMPILING_FILES =
  /\/package\/|\/frameworks\/|\/outbox\/(package|tutorial)\.spec|\/nestjs\/jest\.spec/;

const CORES = Math.min(availableParallelism(), 4);
const COMPILING_FILES_AT_ONCE = Math.ceil(CORES / 2);
const OTHER_FILES_AT_ONCE = CORES + 2;

const WITHOUT_MATRIX = ['--fgrep', '@matrix', '--invert'];
const ONLY_MYSQL = ['--fgrep', 'on mysql'];

const isSuite = (word) => Object.hasOwn(SUITES, word);
const isSpecFile = (word) => word.endsWith('.spec.ts');
const secondsSince = (time) => Math.round((Date.now() - time) / 1000);

function readArguments(words) {
  const mode = ['--matrix', '--install'].find((flag) => flag === words[0]);
  const rest = mode ? words.slice(1) : words;
  const firstOption = rest.findIndex((word) => !isSuite(word) && !isSpecFile(word));
  const named = firstOption === -1 ? rest : rest.slice(0, firstOption);
  const defaults = mode === '--matrix' ? ['outbox'] : Object.keys(SUITES);
  const chosen = named.length > 0 ? named : defaults;
  const files = chosen.flatMap((name) => (isSuite(name) ? filesOf(name) : [name]));
  return { mode, files, mochaOptions: rest.slice(named.length) };
}

function specsIn(folder) {
  const names = readdirSync(folder, { recursive: true });
  return names.filter(isSpecFile).map((name) => `${folder}/${name}`);
}

function filesOf(suite) {
  const folder = REPEATED_FOLDERS[suite];
  const repeated = folder ? specsIn(folder).filter((file) => !file.includes('/serializer/')) : [];
  return [...specsIn(`spec/integration/${suite}`), ...repeated];
}

function suiteOf(file) {
  const repeating = Object.entries(REPEATED_FOLDERS).find(([, folder]) => file.includes(folder));
  const name = repeating?.[0] ?? /spec\/integration\/(\w+)\//.exec(file)?.[1];
  if (!isSuite(name)) throw new Error(`${file} is in no integration suite. Run it with npx mocha.`);
  return SUITES[name];
}

function toolFoldersOf(files) {
  const tools = files.flatMap((file) => suiteOf(file).tools);
  return tools.map((name) => `spec/integration/tools/${name}`);
}

function install(folders) {
  execFileSync(process.execPath, ['.ci/install.cjs', ...folders], { stdio: 'inherit' });
}

/** Loads one of the specs' helpers. That works only once the project's packages are installed. */
function loadSupport(name) {
  require('../spec/support/register.cjs');
  return require(`../spec/integration/support/${name}`);
}

/** Packs the package, and gives the path of the tarball. */
function pack() {
  const folder = loadSupport('processes').temporaryFolder();
  execSync(`npm pack --silent --pack-destination "${folder}"`);
  return join(folder, readdirSync(folder)[0]);
}

/** Starts the servers that the files share. If one fails, the others end with this process. */
async function startServers({ mode, files }) {
  const { findMySql, startMariaDb, startMySql, startOwnPostgres } = loadSupport('servers');
  const needed = files.flatMap((file) => suiteOf(file).servers);
  const servers = {};
  if (needed.includes('postgres')) {
    servers.postgres = await startOwnPostgres({ settings: ['-c', 'max_connections=500'] });
  }
  if (needed.includes('mariadb')) servers.mariadb = await startMariaDb();
  if (mode === '--matrix') {
    const program = findMySql();
    const mysql = await startMySql(program);
    servers.mysql = { ...mysql, program };
  }
  return servers;
}

/** Gives each run of mocha: its name, file, options and environment variables. */
function planRuns({ mode, files, mochaOptions }, tarball, servers) {
  // Mocha takes only one filter, so the caller's own replaces the one given here.
  const hasOwnFilter = mochaOptions.some((word) => /^(-g|-f|--f?grep)(=|$)/.test(word));
  function runsOf({ filter, env, suffix = '' }) {
    const options = hasOwnFilter ? mochaOptions : [...filter, ...mochaOptions];
    return files.map((file) => ({ name: file + suffix, file, options, env }));
  }

  const env = {
    EARSHOT_TARBALL: tarball,
    EARSHOT_SHARED_POSTGRES: servers.postgres?.url,
    EARSHOT_SHARED_MYSQL: servers.mariadb?.url,
    // A spec that sees this variable expects MySQL itself, and not MariaDB.
    EARSHOT_MYSQLD: undefined,
  };
  if (mode !== '--matrix') return runsOf({ filter: WITHOUT_MATRIX, env });

  const { url, program } = servers.mysql;
  const mysqlEnv = { ...env, EARSHOT_SHARED_MYSQL: url, EARSHOT_MYSQLD: program };
  return [
    ...runsOf({ filter: [], env }),
    ...runsOf({ filter: ONLY_MYSQL, env: mysqlEnv, suffix: ' on MySQL' }),
  ];
}

/** Runs mocha on one file, and prints its output when it has ended. */
async function runMocha({ name, file, options, env }) {
  const startedAt = Date.now();
  const child = spawn(process.execPath, ['node_modules/mocha/bin/mocha.js', file, ...options], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const chunks = [];
  child.stdout.on('data', (chunk) => chunks.push(chunk));
  child.stderr.on('data', (chunk) => chunks.push(chunk));
  const [code] = await once(child, 'close');

  const output = Buffer.concat(chunks).toString();
  const passing = Number(/(\d+) passing/.exec(output)?.[1] ?? 0);
  const hasFailed = code !== 0;
  if (hasFailed || passing > 0) console.log(`==> ${name} (${secondsSince(startedAt)} s)${output}`);
  return { name, passing, hasFailed, output };
}

/** Gives the end of mocha's output, which has the errors. After a crash that is the last lines. */
function errorsIn(output) {
  const summaryAt = output.search(/\d+ failing/);
  return summaryAt === -1 ? output.slice(-2000) : output.slice(summaryAt);
}

async function runInParallel(runs, atOnce) {
  const longest = runs.filter(({ file }) => LONGEST_FILES.test(file));
  const shorter = runs.filter(({ file }) => !LONGEST_FILES.test(file));
  const waiting = [...longest, ...shorter];
  const results = [];
  async function runWaiting() {
    while (waiting.length > 0) {
      const result = await runMocha(waiting.shift());
      results.push(result);
    }
  }
  await Promise.all(Array.from({ length: atOnce }, runWaiting));
  return results;
}

async function runAll(runs) {
  const compiling = runs.filter(({ file }) => COMPILING_FILES.test(file));
  const others = runs.filter(({ file }) => !COMPILING_FILES.test(file));
  const results = await Promise.all([
    runInParallel(compiling, COMPILING_FILES_AT_ONCE),
    runInParallel(others, OTHER_FILES_AT_ONCE),
  ]);
  return results.flat();
}

function report(results, startedAt) {
  const passing = results.reduce((sum, result) => sum + result.passing, 0);
  const failed = results.filter(({ hasFailed }) => hasFailed);
  // The errors are repeated here, since a CI server may keep only the end of a long log.
  for (const { name, output } of failed) console.error(`==> ${name}\n${errorsIn(output)}`);
  console.log(`${passing} specs passed in ${secondsSince(startedAt)} s.`);
  for (const { name } of failed) console.error(`Failed: ${name}`);
  if (failed.length > 0 || passing === 0) process.exitCode = 1;
}

async function main() {
  const request = readArguments(process.argv.slice(2));
  const toolFolders = toolFoldersOf(request.files);
  if (request.mode === '--install') {
    install(toolFolders);
    return;
  }
  install(['.', ...toolFolders]);

  const startedAt = Date.now();
  const tarball = pack();
  const servers = await startServers(request);
  try {
    const results = await runAll(planRuns(request, tarball, servers));
    report(results, startedAt);
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
  }
}

main().catch((error) => {
  console.error(error);
  // A server that has already started would keep this process alive.
  process.exit(1);
});
