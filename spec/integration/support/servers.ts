import { randomUUID } from 'node:crypto';
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Client } from 'pg';
import { ROOT, sleep, until } from '../../support/helpers';
import { run, sparePort, start, temporaryFolder, toolsOf } from './processes';

function findProgram(program, extraFolders = []) {
  const folders = [...extraFolders, ...process.env.PATH.split(delimiter)];
  return folders.map((folder) => join(folder, program)).find(existsSync);
}

/** The path of a program. Throws what to install if there is none. */
export function locate(program, debianPackage, extraFolders = []) {
  const path = findProgram(program, extraFolders);
  if (!path)
    throw new Error(
      `These specs need ${program}. Install it, on Debian with: apt-get install ${debianPackage}`,
    );
  return path;
}

async function ready(server, name, pattern) {
  let exited = false;
  void server.exited.then(() => (exited = true));
  await until(`${name} is ready`, () => exited || pattern.test(server.output + server.errors));
  if (exited) throw new Error(`${name} didn't start:\n${server.output}${server.errors}`);
  return server;
}

/**
 * A Redis on a spare port, not yet started. It keeps its folder, so it can be killed and started
 * again.
 */
export async function redisServer({ durable = false, isSentinel = false, settings = [] } = {}) {
  const [program, port, folder] = [
    locate('redis-server', 'redis-server'),
    await sparePort(),
    temporaryFolder(),
  ];
  const args = [
    '--bind',
    '127.0.0.1',
    '--port',
    port,
    '--dir',
    folder,
    '--save',
    '',
    ...(durable ? ['--appendonly', 'yes', '--appendfsync', 'always'] : []),
    ...settings,
  ];
  if (isSentinel) {
    const file = join(folder, 'sentinel.conf');
    writeFileSync(file, '');
    args.unshift(file, '--sentinel');
  }
  let server;
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    connection: { host: '127.0.0.1', port },
    start: async () => (
      (server = await ready(
        start(program, args.map(String)),
        'Redis',
        /Ready to accept|Sentinel ID/,
      )),
      redis
    ),
    command: (...words) => run('redis-cli', ['-p', port, ...words].map(String)).trim(),
    signal: (signal) => server.signal(signal),
    kill: () => server?.stop(),
  };
  return redis;
}

/** A Redis Cluster of three primaries. */
export async function startCluster() {
  const nodes = [];
  for (const [first, last] of [
    [0, 5460],
    [5461, 10922],
    [10923, 16383],
  ]) {
    const busPort = await sparePort();
    const settings = ['--cluster-enabled', 'yes', '--cluster-port', busPort];
    const node = { ...(await (await redisServer({ settings })).start()), busPort };
    node.command('cluster', 'addslotsrange', first, last);
    nodes.push(node);
    node.command('cluster', 'meet', '127.0.0.1', nodes[0].connection.port, nodes[0].busPort);
  }
  const isWhole = (node) => node.command('cluster', 'info').includes('cluster_state:ok');
  await until('the cluster is whole', () => nodes.every(isWhole));
  return {
    addresses: nodes.map(({ connection }) => connection),
    kill: () => Promise.all(nodes.map((node) => node.kill())),
  };
}

/** The options that run a database server in a new folder. They refuse to run as root. */
function asServerUser(name) {
  const folder = temporaryFolder();
  const options = { cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  if (process.getuid() !== 0) return options;
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(run('id', [flag, name])));
  chownSync(folder, uid, gid);
  return { ...options, uid, gid };
}

/** The PostgreSQL that EARSHOT_POSTGRES_URL names, or else a new database. */
export async function startPostgres() {
  if (process.env.EARSHOT_POSTGRES_URL) return { url: process.env.EARSHOT_POSTGRES_URL, stop() {} };
  return newPostgresDatabase();
}

const newDatabaseName = () => `spec_${randomUUID().slice(0, 8)}`;

/** An empty database on the PostgreSQL that a whole run shares. A file run alone starts a server. */
export async function newPostgresDatabase() {
  const url = process.env.EARSHOT_SHARED_POSTGRES;
  if (!url) return startOwnPostgres();
  async function query(text) {
    const client = new Client(url);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }
  const name = newDatabaseName();
  await query(`create database ${name}`);
  const isUnused = async () =>
    (await query(`select from pg_stat_activity where datname = '${name}'`)).length === 0;
  return {
    port: Number(new URL(url).port),
    url: url.replace(/\w+$/, name),
    stop: () => until('no connection to PostgreSQL is left open', isUnused, 30_000),
  };
}

/** An empty database on the MariaDB or MySQL that a whole run shares, or else on a new server. */
export async function newMySqlDatabase() {
  const url = process.env.EARSHOT_SHARED_MYSQL;
  if (!url) return startMySqlDialect();
  const name = newDatabaseName();
  await runOnMySql(url, `create database ${name}`);
  return { url: url.replace(/\w+$/, name), stop() {} };
}

async function runOnMySql(url, sql) {
  const mysql = require(join(toolsOf('databases'), 'mysql2/promise'));
  const connection = await mysql.createConnection(url);
  await connection.query(sql).finally(() => connection.end());
}

/** A new PostgreSQL on a spare port. It can be crashed, and started again. */
export async function startOwnPostgres({ durable = false, settings = [] } = {}) {
  const debian = existsSync('/usr/lib/postgresql')
    ? readdirSync('/usr/lib/postgresql').map((version) => `/usr/lib/postgresql/${version}/bin`)
    : [];
  const [initdb, program] = ['initdb', 'postgres'].map((name) =>
    locate(name, 'postgresql', debian),
  );
  const [port, options] = [await sparePort(), asServerUser('postgres')];
  run(initdb, ['-D', 'data', '-U', 'earshot', '-A', 'trust', '-E', 'UTF8', '--no-sync'], options);
  const args = ['-D', 'data', '-h', '127.0.0.1', '-p', String(port), '-k', '', ...settings];
  if (!durable) args.push('-F');
  let server;
  const postgres = {
    port,
    url: `postgres://earshot@127.0.0.1:${port}/postgres`,
    async start() {
      server = await ready(start(program, args, options), 'PostgreSQL', /ready to accept/);
      return postgres;
    },
    crash: () => server.stop('SIGQUIT'),
    stop: () => stopPostgres(server),
  };
  return postgres.start();
}

/** Whether the specs of the mysql dialect run on MySQL itself, and not on MariaDB. */
export const IS_MYSQL_ITSELF = Boolean(process.env.EARSHOT_MYSQLD);

/** A new server of the mysql dialect: the MySQL that EARSHOT_MYSQLD names, or else MariaDB. */
export function startMySqlDialect(settings = []) {
  return IS_MYSQL_ITSELF
    ? startMySql(process.env.EARSHOT_MYSQLD, settings)
    : startMariaDb(settings);
}

/** A new MariaDB on a spare port. */
export async function startMariaDb(settings = []) {
  const [install, program] = ['mariadb-install-db', 'mariadbd'].map((name) =>
    locate(name, 'mariadb-server', ['/usr/sbin']),
  );
  const options = asServerUser('mysql');
  run(install, [...dataOptions(options), '--auth-root-authentication-method=normal'], options);
  return serveMySqlDialect('MariaDB', program, settings, options);
}

/** A new MySQL on a spare port. `program` is the path of its mysqld. */
export async function startMySql(program, settings = []) {
  // The folder of a conda environment may be closed to other users, so it runs as this one.
  const user = process.getuid() === 0 ? ['--user=root'] : [];
  const options = { cwd: temporaryFolder() };
  run(program, [...dataOptions(options), ...user, '--initialize-insecure'], options);
  const own = [...user, '--mysqlx=off', '--sync-binlog=0', ...settings];
  const server = await serveMySqlDialect('MySQL', program, own, options);
  await runOnMySql(server.url.replace(/test$/, ''), 'create database test');
  return server;
}

const dataOptions = ({ cwd }) => ['--no-defaults', `--datadir=${join(cwd, 'data')}`];

async function serveMySqlDialect(name, program, settings, options) {
  const port = await sparePort();
  const args = [
    ...dataOptions(options),
    '--bind-address=127.0.0.1',
    `--port=${port}`,
    `--socket=${join(options.cwd, 'socket')}`,
    '--max-connections=500',
    '--innodb-flush-log-at-trx-commit=0',
    // Far from the clients' time zone, so that a wrong reading of a date shows.
    '--default-time-zone=+09:00',
    ...settings,
  ];
  const server = await ready(start(program, args, options), name, /ready for connections/);
  return { url: `mysql://root@127.0.0.1:${port}/test`, stop: () => server.stop() };
}

/** The path of MySQL's own mysqld. If there is none, micromamba installs it from conda-forge. */
export function findMySql() {
  if (IS_MYSQL_ITSELF) return process.env.EARSHOT_MYSQLD;
  const environment = join(ROOT, 'node_modules/.cache/earshot-mysql');
  // MariaDB also has a program of this name.
  const found = findProgram('mysqld', [join(environment, 'bin'), '/usr/sbin']);
  if (found && !run(found, ['--version']).includes('MariaDB')) return found;

  const micromamba = findProgram('micromamba');
  if (!micromamba) {
    throw new Error(
      "These specs need MySQL itself, but found neither its mysqld nor micromamba. Install micromamba, which then fetches conda-forge's mysql-server, or set EARSHOT_MYSQLD to the path of mysqld.",
    );
  }
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  run(micromamba, ['create', '--yes', '--prefix', environment, ...channel, 'mysql-server']);
  return join(environment, 'bin/mysqld');
}

// On SIGTERM the server waits for its clients to leave. It must: pg's `pool.end()` resolves before
// the pool's connections have closed, and one that the server cuts raises an uncaught error.
async function stopPostgres(server) {
  if (
    await Promise.race([
      server.stop('SIGTERM').then(() => true),
      sleep(30_000, false, { ref: false }),
    ])
  )
    return;
  await server.stop('SIGQUIT');
  throw new Error('A connection to PostgreSQL was left open.');
}

/** The RabbitMQ that EARSHOT_AMQP_URL names, or the one on this machine. */
export async function connectToRabbit() {
  const amqplib = require(join(toolsOf('rabbitmq'), 'amqplib'));
  try {
    return await amqplib.connect(process.env.EARSHOT_AMQP_URL ?? 'amqp://127.0.0.1');
  } catch (cause) {
    throw new Error(
      'These specs need RabbitMQ. Install and start it (on Debian: apt-get install rabbitmq-server), or set EARSHOT_AMQP_URL.',
      { cause },
    );
  }
}
