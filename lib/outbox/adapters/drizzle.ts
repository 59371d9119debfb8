import { isFunction, isThenable } from '../../core/util/values';
import { AbandonedWorkError, withHints, type Database } from '../database';
import { checkHasMethods, checkIsTx, dialectNamed, isSelect, rowsOf } from './common';

/** What is used of Drizzle. */
interface Drizzle<Tx, Config> {
  transaction(work: (tx: Tx) => any, config?: Config): unknown;
}

type SqlTag = ((strings: TemplateStringsArray, ...values: any[]) => unknown) & {
  raw(text: string): unknown;
};

/** Drizzle's own name for a class, which minifying leaves alone. */
const ENTITY_KIND = Symbol.for('drizzle:entityKind');

const DIALECTS = {
  PgDialect: 'postgres',
  MySqlDialect: 'mysql',
  SQLiteSyncDialect: 'sqlite',
  SQLiteAsyncDialect: 'sqlite',
} as const;

const BEGIN = { deferred: 'begin', immediate: 'begin immediate', exclusive: 'begin exclusive' };

/**
 * Makes the outbox's adapter for Drizzle. `sql` is the template tag that `drizzle-orm` exports. In
 * `outbox.transaction`, `tx` is then Drizzle's transaction, and the second argument can be
 * Drizzle's transaction settings.
 * @example const outbox = new Outbox({ database: fromDrizzle(db, sql), queue });
 */
export function fromDrizzle<Tx, Config>(
  db: Drizzle<Tx, Config>,
  sql: SqlTag,
): Database<Tx, [config?: Config]> {
  const methods = ['transaction', 'selectDistinct'];
  checkHasMethods('The first argument of fromDrizzle', 'a Drizzle database', db, methods);
  checkHasMethods(
    'The second argument of fromDrizzle',
    "the sql tag that 'drizzle-orm' exports",
    sql,
    ['identifier'],
  );
  const kind = (db as any).dialect.constructor[ENTITY_KIND];
  const dialect = dialectNamed(kind, DIALECTS);
  const client = (db as any).$client ?? (db as any).session?.client;
  const lacksPool = isOneConnection(client);
  if (dialect === 'postgres') handleClientErrors(client);
  const database: Database<Tx, [config?: Config]> = {
    dialect,
    async transaction(work, config) {
      if (kind === 'SQLiteSyncDialect') await runManualTransaction(db, sql, work, config);
      else if (dialect === 'sqlite' || lacksPool) await db.transaction(work, config);
      else await runPooledTransaction(db, work, config);
    },
    async query(tx: any, statement) {
      const query = sql(statement.strings, ...statement.values);
      if (dialect === 'sqlite') return isSelect(statement) ? tx.all(query) : tx.run(query);
      if (!lacksPool) checkIsTx(tx, db);
      return rowsOf(await tx.execute(query), dialect);
    },
  };
  const canAbandonWork = dialect !== 'sqlite' && !lacksPool;
  return withHints({ connection: client ?? db, lacksPool, canAbandonWork }, database);
}

/** Drizzle would let abandoned work use its connection while that serves another transaction. */
async function runPooledTransaction(
  db: any,
  work: (tx: any) => Promise<unknown>,
  config: unknown,
): Promise<void> {
  let abandonment: AbandonedWorkError | undefined;
  const closeIfAbandoned = (tx: any): Promise<unknown> =>
    work(tx).catch((error: unknown) => {
      if (!(error instanceof AbandonedWorkError)) throw error;
      abandonment = error;
      closeConnection(tx.session.client);
      throw error;
    });
  try {
    await db.transaction(closeIfAbandoned, config);
  } catch (error) {
    // The ROLLBACK fails on a closed connection, but the server rolls back by itself.
    throw abandonment ?? error;
  }
}

function closeConnection(client: any): void {
  if (!isOneConnection(client)) return;
  if (isFunction(client.destroy)) client.destroy();
  else client.end();
}

/** Whether it is a `Client` of pg's, or a connection of mysql2's. */
function isOneConnection(client: any): boolean {
  return isFunction(client?.escapeIdentifier) || isFunction(client?.beginTransaction);
}

/**
 * Drizzle takes clients from pg's pool and doesn't listen for their errors, so a session that the
 * server ends would end the process.
 */
function handleClientErrors(pool: any): void {
  const isPoolOfPg = typeof pool?.totalCount === 'number';
  if (isPoolOfPg && !pool.listeners('acquire').includes(addErrorListener)) {
    pool.on('acquire', addErrorListener);
  }
}

function addErrorListener(client: NodeJS.EventEmitter): void {
  if (!client.listeners('error').includes(leaveToNextQuery)) client.on('error', leaveToNextQuery);
}

// The client's next query rejects, and so reports the lost connection.
function leaveToNextQuery(): void {}

/** With a synchronous driver such as better-sqlite3, Drizzle's transactions can't await. */
async function runManualTransaction(
  db: any,
  sql: SqlTag,
  work: (tx: any) => Promise<unknown>,
  config: any,
): Promise<void> {
  // A transaction object is only a view of the one connection, so it outlasts its own transaction.
  const tx = db.transaction((view: unknown) => view, config);
  tx.transaction = (step: (tx: unknown) => unknown) => inSavepoint(db, sql, () => step(tx));
  db.run(sql.raw(BEGIN[config?.behavior as keyof typeof BEGIN] ?? BEGIN.deferred));
  try {
    await work(tx);
    db.run(sql.raw('commit'));
  } catch (error) {
    // After some errors SQLite has rolled back by itself.
    if (db.$client?.inTransaction !== false) db.run(sql.raw('rollback'));
    throw error;
  }
}

/** With a synchronous driver, Drizzle would release a savepoint before its async work had failed. */
function inSavepoint(db: any, sql: SqlTag, work: () => unknown): unknown {
  const keep = (value: unknown): unknown => {
    db.run(sql.raw('release savepoint earshot'));
    return value;
  };
  const undo = (error: unknown): never => {
    if (db.$client?.inTransaction === false) throw error;
    db.run(sql.raw('rollback to savepoint earshot'));
    keep(undefined);
    throw error;
  };
  db.run(sql.raw('savepoint earshot'));
  let result;
  try {
    result = work();
  } catch (error) {
    undo(error);
  }
  return isThenable(result) ? Promise.resolve(result).then(keep, undo) : keep(result);
}
