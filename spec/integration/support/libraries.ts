import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import {
  fromDrizzle,
  fromKnex,
  fromKysely,
  fromPg,
  fromSequelize,
  fromTypeOrm,
} from 'earshot/outbox';
import { buildSync } from 'esbuild';
import ts from 'typescript';
import { sampleExporting } from '../../support/samples';
import { run, temporaryFolder, toolsOf } from './processes';
import { IS_MYSQL_ITSELF } from './servers';

export const DATABASE_TOOLS = toolsOf('databases');

/** Requires one of the database libraries. */
export const library = createRequire(join(DATABASE_TOOLS, 'any.js'));

/** A function that a sample in the docs exports, as it stands there. */
export function fromDocs(name) {
  const { code } = sampleExporting(name);
  const exports = {};
  const source = ts.transpile(code, { target: 'es2022', module: 'commonjs' });
  new Function('exports', 'require', source)(exports, require);
  return exports[name];
}

/** Writes a Prisma client's source into the folder's generated/prisma. */
export function generatePrisma(folder, dialect = 'postgres') {
  const schema = join(folder, 'schema.prisma');
  const source = readFileSync(join(__dirname, '../fixtures/outbox/schema.prisma'), 'utf8');
  writeFileSync(schema, dialect === 'postgres' ? source : source.replace('postgresql', dialect));
  const env = { ...process.env, CHECKPOINT_DISABLE: '1' };
  run(join(DATABASE_TOOLS, '.bin/prisma'), ['generate', '--schema', schema], { cwd: folder, env });
}

const prismaClients = {};

/** Generates a Prisma client, and gives the path of a CommonJS file that exports it. */
export function bundlePrismaClient(dialect) {
  const folder = temporaryFolder();
  symlinkSync(DATABASE_TOOLS, join(folder, 'node_modules'));
  generatePrisma(folder, dialect);
  const outfile = join(folder, 'client.cjs');
  const entryPoints = [join(folder, 'generated/prisma/client.ts')];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', packages: 'external' });
  return outfile;
}

function prismaDriver(dialect, url, size) {
  if (dialect === 'sqlite') {
    return new (library('@prisma/adapter-better-sqlite3').PrismaBetterSqlite3)({ url });
  }
  if (dialect === 'postgres') {
    return new (library('@prisma/adapter-pg').PrismaPg)({ connectionString: url, max: size });
  }
  const address = `${url.replace('mysql:', 'mariadb:')}?connectionLimit=${size}`;
  return new (library('@prisma/adapter-mariadb').PrismaMariaDb)(address);
}

/** The dialect's own pool, or for SQLite its connection. */
export function openDriver(dialect, url, size = 10) {
  if (dialect === 'mysql') return library('mysql2').createPool({ uri: url, connectionLimit: size });
  if (dialect === 'sqlite') return new (library('better-sqlite3'))(url);
  return new (library('pg').Pool)({ connectionString: url, max: size }).on('error', () => {});
}

const closeDriver = (dialect, driver) => {
  if (dialect === 'sqlite') return driver.close();
  return dialect === 'mysql' ? driver.promise().end() : driver.end();
};

export const knexOptions = (dialect, url) => ({
  client: { postgres: 'pg', mysql: 'mysql2', sqlite: 'better-sqlite3' }[dialect],
  connection: dialect === 'sqlite' ? { filename: url } : url,
  useNullAsDefault: dialect === 'sqlite',
});

const ALL_DIALECTS = ['postgres', 'mysql', 'sqlite'];

/**
 * How each library is opened, with a pool of `size` connections. `run` executes SQL in a
 * transaction in the library's own way, and `serializable` is what its transactions take for that level.
 */
export const LIBRARIES = {
  pg: {
    dialects: ['postgres'],
    serializable: { isolationLevel: 'serializable' },
    open(dialect, url, { size } = {}) {
      const pool = openDriver(dialect, url, size);
      return { database: fromPg(pool), run: (tx, sql) => tx.query(sql), close: () => pool.end() };
    },
  },
  Knex: {
    dialects: ALL_DIALECTS,
    serializable: { isolationLevel: 'serializable' },
    open(dialect, url, { size, ...plugins } = {}) {
      const pool = size && { pool: { min: 0, max: size } };
      const log = { warn() {}, error() {} };
      const knex = library('knex')({ ...knexOptions(dialect, url), ...pool, log, ...plugins });
      return {
        database: fromKnex(knex),
        run: (tx, sql) => tx.raw(sql),
        close: () => knex.destroy(),
      };
    },
  },
  Kysely: {
    dialects: ALL_DIALECTS,
    serializable: { isolationLevel: 'serializable' },
    open(dialect, url, { size, plugins, guardsClients } = {}) {
      const { Kysely, PostgresDialect, MysqlDialect, SqliteDialect, sql } = library('kysely');
      const Dialect = { postgres: PostgresDialect, mysql: MysqlDialect, sqlite: SqliteDialect }[
        dialect
      ];
      const driver = openDriver(dialect, url, size);
      // As docs/reference/outbox.md advises.
      if (guardsClients) driver.on('connect', (client) => client.on('error', () => {}));
      const db = new Kysely({ dialect: new Dialect({ pool: driver, database: driver }), plugins });
      return {
        database: fromKysely(db, sql),
        run: (tx, text) => sql.raw(text).execute(tx),
        close: () => db.destroy(),
      };
    },
  },
  Drizzle: {
    dialects: ALL_DIALECTS,
    serializable: { isolationLevel: 'serializable' },
    open(dialect, url, { size } = {}) {
      const entry = { postgres: 'node-postgres', mysql: 'mysql2', sqlite: 'better-sqlite3' }[
        dialect
      ];
      const { sql } = library('drizzle-orm');
      const driver = openDriver(dialect, url, size);
      const client = dialect === 'mysql' ? driver.promise() : driver;
      const db = library(`drizzle-orm/${entry}`).drizzle(client);
      return {
        db,
        database: fromDrizzle(db, sql),
        run: (tx, text) => tx[dialect === 'sqlite' ? 'run' : 'execute'](sql.raw(text)),
        close: () => closeDriver(dialect, driver),
      };
    },
  },
  TypeORM: {
    dialects: ALL_DIALECTS,
    serializable: 'SERIALIZABLE',
    async open(dialect, url, { size } = {}) {
      const mysql = IS_MYSQL_ITSELF ? 'mysql' : 'mariadb';
      const type = { postgres: 'postgres', mysql, sqlite: 'better-sqlite3' }[dialect];
      const place = dialect === 'sqlite' ? { database: url } : { url, poolSize: size };
      const source = await new (library('typeorm').DataSource)({ type, ...place }).initialize();
      return {
        source,
        database: fromTypeOrm(source),
        run: (manager, sql) => manager.query(sql),
        close: () => source.destroy(),
      };
    },
  },
  Sequelize: {
    dialects: ['postgres', 'mysql'],
    serializable: { isolationLevel: 'SERIALIZABLE' },
    open(_dialect, url, { size = 5, ...plugins } = {}) {
      const options = { logging: false, pool: { max: size }, ...plugins };
      const sequelize = new (library('sequelize').Sequelize)(url, options);
      return {
        database: fromSequelize(sequelize),
        run: (transaction, sql) => sequelize.query(sql, { transaction }),
        close: () => sequelize.close(),
      };
    },
  },
  "the docs' postgres.js": {
    dialects: ['postgres'],
    serializable: 'isolation level serializable',
    open(_dialect, url, { size = 10, ...plugins } = {}) {
      const sql = library('postgres').default(url, { onnotice() {}, max: size, ...plugins });
      return {
        database: fromDocs('fromPostgresJs')(sql),
        run: (tx, text) => tx.unsafe(text),
        close: () => sql.end({ timeout: 1 }),
      };
    },
  },
  "the docs' mysql2": {
    dialects: ['mysql'],
    open(dialect, url, { size } = {}) {
      const pool = openDriver(dialect, url, size).promise();
      return {
        database: fromDocs('fromMysql2')(pool),
        run: (connection, sql) => connection.query(sql),
        close: () => pool.end(),
      };
    },
  },
  "the docs' MikroORM": {
    dialects: ['postgres'],
    serializable: { isolationLevel: 'serializable' },
    async open(_dialect, clientUrl, { size = 10, entities = [] } = {}) {
      const discovery = { warnWhenNoEntities: false };
      const orm = await library('@mikro-orm/postgresql').MikroORM.init({
        clientUrl,
        entities,
        discovery,
        pool: { min: 0, max: size },
      });
      return {
        database: fromDocs('fromMikroOrm')(orm),
        run: (em, sql) => em.execute(sql),
        close: () => orm.close(),
      };
    },
  },
  "the docs' Prisma": {
    dialects: ALL_DIALECTS,
    serializable: { isolationLevel: 'Serializable' },
    open(dialect, url, { size = 10 } = {}) {
      prismaClients[dialect] ??= require(bundlePrismaClient(dialect)).PrismaClient;
      const prisma = new prismaClients[dialect]({ adapter: prismaDriver(dialect, url, size) });
      return {
        database: fromDocs('fromPrisma')(prisma, dialect),
        run: (tx, sql) => tx.$executeRawUnsafe(sql),
        close: () => prisma.$disconnect(),
      };
    },
  },
};
