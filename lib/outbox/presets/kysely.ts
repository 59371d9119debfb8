import { checkOptions, STRING } from '../../core/support/check';
import type { Database } from '../database';
import { checkHasMethods, dialectNamed } from './common';

/** What is used of Kysely. */
interface Kysely<Tx, Level, Mode> {
  transaction(): {
    setIsolationLevel(level: Level): any;
    setAccessMode?(mode: Mode): any;
    execute(work: (tx: Tx) => Promise<unknown>): Promise<unknown>;
  };
}

type SqlTag = (strings: TemplateStringsArray, ...values: any[]) => any;

/** Kysely doesn't name its dialect, but each writes a name and a parameter in its own way. */
const DIALECTS = { '"a" $1': 'postgres', '`a` ?': 'mysql', '"a" ?': 'sqlite' } as const;

/** The adapter for Kysely, given its `sql` tag. A transaction takes an isolation level and mode. */
export function fromKysely<Tx, Level, Mode>(
  db: Kysely<Tx, Level, Mode>,
  sql: SqlTag & { id(name: string): unknown },
): Database<Tx, [settings?: { isolationLevel?: Level; accessMode?: Mode }]> {
  const methods = ['transaction', 'selectFrom'];
  checkHasMethods('The first argument of fromKysely', 'a Kysely instance', db, methods);
  checkHasMethods('The second argument of fromKysely', "the sql tag that 'kysely' exports", sql, [
    'id',
  ]);
  const sample = sql`${sql.id('a')} ${1}`.compile(db);
  return {
    dialect: dialectNamed(sample.sql, DIALECTS),
    transaction(work, settings = {}) {
      checkOptions(settings, { isolationLevel: STRING, accessMode: STRING });
      const { isolationLevel, accessMode } = settings;
      let builder = db.transaction();
      if (isolationLevel) builder = builder.setIsolationLevel(isolationLevel);
      if (accessMode) builder = builder.setAccessMode!(accessMode);
      return builder.execute(work);
    },
    async query(tx, { strings, values }) {
      const { rows } = await sql(strings, ...values).execute(tx);
      return rows;
    },
  };
}
