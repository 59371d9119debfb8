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
import { samples } from '../../support/samples';
import { run, temporaryFolder, toolsOf } from './processes';

export const DATABASE_TOOLS = toolsOf('databases');

/** Requires one of the database libraries. */
export const library = createRequire(join(DATABASE_TOOLS, 'any.js'));

/** A function that a sample in the docs exports, as it stands there. */
export function fromDocs(name) {
  const { code } = samples.find((sample) => sample.code.includes(`export const ${name} =`));
  const exports = {};
  new Function('exports', ts.transpile(code, { target: 'es2022', module: 'commonjs' }))(exports);
  return exports[name];
}

/** Writes a Prisma client's source into the folder's generated/prisma. */
export function generatePrisma(folder) {
  const schema = join(folder, 'schema.prisma');
  writeFileSync(schema, readFileSync(join(__dirname, '../fixtures/outbox/schema.prisma')));
  const env = { ...process.env, CHECKPOINT_DISABLE: '1' };
  run(join(DATABASE_TOOLS, '.bin/prisma'), ['generate', '--schema', schema], { cwd: folder, env });
}

function loadPrismaClient() {
  const folder = temporaryFolder();
  symlinkSync(DATABASE_TOOLS, join(folder, 'node_modules'));
  generatePrisma(folder);
  const outfile = join(folder, 'client.cjs');
  const entryPoints = [join(folder, 'generated/prisma/client.ts')];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', packages: 'external' });
  return require(outfile).PrismaClient;
}

/** The dialect's own pool, or for SQLite its connection. */
export function openDriver(dialect, url) {
  if (dialect === 'mysql') return library('mysql2').createPool(url);
  if (dialect === 'sqlite') return new (library('better-sqlite3'))(url);
  return new (library('pg').Pool)({ connectionString: url }).on('error', () => {});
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
 * How each library is opened. `run` executes SQL in a transaction in the library's own way, and
 * `serializable` is what its transactions take for that level.
 */
export const LIBRARIES = {
  pg: {
    dialects: ['postgres'],
    open(dialect, url) {
      const pool = openDriver(dialect, url);
      return { database: fromPg(pool), run: (tx, sql) => tx.query(sql), close: () => pool.end() };
    },
  },
  Knex: {
    dialects: ALL_DIALECTS,
    serializable: { isolationLevel: 'serializable' },
    open(dialect, url) {
      const knex = library('knex')(knexOptions(dialect, url));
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
    open(dialect, url) {
      const { Kysely, PostgresDialect, MysqlDialect, SqliteDialect, sql } = library('kysely');
      const Dialect = { postgres: PostgresDialect, mysql: MysqlDialect, sqlite: SqliteDialect }[
        dialect
      ];
      const driver = openDriver(dialect, url);
      const db = new Kysely({ dialect: new Dialect({ pool: driver, database: driver }) });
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
    open(dialect, url) {
      const entry = { postgres: 'node-postgres', mysql: 'mysql2', sqlite: 'better-sqlite3' }[
        dialect
      ];
      const { sql } = library('drizzle-orm');
      const driver = openDriver(dialect, url);
      const client = dialect === 'mysql' ? driver.promise() : driver;
      return {
        database: fromDrizzle(library(`drizzle-orm/${entry}`).drizzle(client), sql),
        run: (tx, text) => tx[dialect === 'sqlite' ? 'run' : 'execute'](sql.raw(text)),
        close: () => closeDriver(dialect, driver),
      };
    },
  },
  TypeORM: {
    dialects: ALL_DIALECTS,
    serializable: 'SERIALIZABLE',
    async open(dialect, url) {
      const type = { postgres: 'postgres', mysql: 'mariadb', sqlite: 'better-sqlite3' }[dialect];
      const place = dialect === 'sqlite' ? { database: url } : { url };
      const source = await new (library('typeorm').DataSource)({ type, ...place }).initialize();
      return {
        database: fromTypeOrm(source),
        run: (manager, sql) => manager.query(sql),
        close: () => source.destroy(),
      };
    },
  },
  Sequelize: {
    dialects: ['postgres', 'mysql'],
    serializable: { isolationLevel: 'SERIALIZABLE' },
    open(_dialect, url) {
      const sequelize = new (library('sequelize').Sequelize)(url, { logging: false });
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
    open(_dialect, url) {
      const sql = library('postgres').default(url, { onnotice() {} });
      return {
        database: fromDocs('fromPostgresJs')(sql),
        run: (tx, text) => tx.unsafe(text),
        close: () => sql.end(),
      };
    },
  },
  "the docs' mysql2": {
    dialects: ['mysql'],
    open(dialect, url) {
      const pool = openDriver(dialect, url).promise();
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
    async open(_dialect, clientUrl, entities = []) {
      const discovery = { warnWhenNoEntities: false };
      const orm = await library('@mikro-orm/postgresql').MikroORM.init({
        clientUrl,
        entities,
        discovery,
      });
      return {
        database: fromDocs('fromMikroOrm')(orm),
        run: (em, sql) => em.execute(sql),
        close: () => orm.close(),
      };
    },
  },
  "the docs' Prisma": {
    dialects: ['postgres'],
    serializable: { isolationLevel: 'Serializable' },
    open(_dialect, connectionString) {
      const adapter = new (library('@prisma/adapter-pg').PrismaPg)({ connectionString });
      const prisma = new (loadPrismaClient())({ adapter });
      return {
        database: fromDocs('fromPrisma')(prisma),
        run: (tx, sql) => tx.$executeRawUnsafe(sql),
        close: () => prisma.$disconnect(),
      };
    },
  },
};
