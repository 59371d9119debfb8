import { checkOptions, STRING } from '../../core/util/checks';
import { withHints, type Database } from '../database';
import { checkHasMethods, checkIsTx, dialectNamed } from './common';

/** What is used of Kysely. */
interface Kysely<Tx, Level, Mode> {
  transaction(): {
    setIsolationLevel(level: Level): any;
    setAccessMode?(mode: Mode): any;
    execute(work: (tx: Tx) => Promise<unknown>): Promise<unknown>;
  };
}

type TransactionSettings<Level, Mode> = {
  /** The transaction's isolation level, for Kysely's `setIsolationLevel`. */
  isolationLevel?: Level;
  /** The transaction's access mode, for Kysely's `setAccessMode`. */
  accessMode?: Mode;
};

type SqlTag = (strings: TemplateStringsArray, ...values: any[]) => any;

/** Kysely doesn't name its dialect, but each writes a name and a parameter in its own way. */
const DIALECTS = { '"a" $1': 'postgres', '`a` ?': 'mysql', '"a" ?': 'sqlite' } as const;

/**
 * Makes the outbox's adapter for Kysely. `sql` is the template tag that `kysely` exports. In
 * `outbox.transaction`, `tx` is then Kysely's transaction, and the second argument can be
 * `{ isolationLevel, accessMode }`.
 * @example const outbox = new Outbox({ database: fromKysely(db, sql), queue });
 */
export function fromKysely<Tx, Level, Mode>(
  db: Kysely<Tx, Level, Mode>,
  sql: SqlTag & { id(name: string): unknown },
): Database<Tx, [settings?: TransactionSettings<Level, Mode>]> {
  const methods = ['transaction', 'selectFrom'];
  checkHasMethods('The first argument of fromKysely', 'a Kysely instance', db, methods);
  checkHasMethods('The second argument of fromKysely', "the sql tag that 'kysely' exports", sql, [
    'id',
  ]);
  const sample = sql`${sql.id('a')} ${1}`.compile(withoutPlugins(db));
  const database: Database<Tx, [settings?: TransactionSettings<Level, Mode>]> = {
    dialect: dialectNamed(sample.sql, DIALECTS),
    transaction(work, settings = {}) {
      checkOptions(settings, { isolationLevel: STRING, accessMode: STRING });
      const { isolationLevel, accessMode } = settings;
      let builder = db.transaction();
      if (isolationLevel) builder = builder.setIsolationLevel(isolationLevel);
      if (accessMode) builder = builder.setAccessMode!(accessMode);
      return builder.execute(work);
    },
    async query(tx: any, { strings, values }) {
      if (database.dialect !== 'sqlite' && !tx?.isTransaction) checkIsTx(tx, db);
      const { rows } = await sql(strings, ...values).execute(withoutPlugins(tx));
      return rows;
    },
  };
  // Each copy that `withPlugin` or `withSchema` makes has the same adapter.
  const connection = (db as any).getExecutor().adapter;
  return withHints({ connection, canAbandonWork: true }, database);
}

/** A plugin may change the outbox's statements or their results, as by parsing a payload. */
function withoutPlugins(db: any): unknown {
  return db.withoutPlugins();
}
