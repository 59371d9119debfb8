import { withHints, type Database } from '../database';
import { checkHasMethods, checkIsTx, dialectNamed, rowsOf } from './common';

/** What is used of Knex. */
interface Knex<Tx, Config> {
  readonly client: any;
  transaction(work: (tx: Tx) => Promise<unknown>, config?: Config): PromiseLike<unknown>;
}

const DIALECTS = {
  postgresql: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqlite3: 'sqlite',
} as const;

/**
 * Makes the outbox's adapter for Knex. In `outbox.transaction`, `tx` is then Knex's transaction,
 * and the second argument can be Knex's settings, such as `{ isolationLevel }`.
 * @example const outbox = new Outbox({ database: fromKnex(knex), queue });
 */
export function fromKnex<Tx, Config>(knex: Knex<Tx, Config>): Database<Tx, [config?: Config]> {
  checkHasMethods('The argument of fromKnex', 'a Knex instance', knex, ['transaction', 'raw']);
  const dialect = dialectNamed(knex.client.dialect, DIALECTS);
  const database: Database<Tx, [config?: Config]> = {
    dialect,
    // By default Knex resolves after a bare `tx.rollback()`, as it does after a commit.
    transaction: (work, config) =>
      knex.transaction(work, { ...config, doNotRejectOnRollback: false } as Config),
    async query(tx: any, { sql, values }) {
      if (dialect !== 'sqlite' && !tx?.isTransaction) checkIsTx(tx, knex);
      const result = await tx.raw(sql, values);
      return rowsOf(result, dialect);
    },
  };
  return withHints({ connection: knex.client, canAbandonWork: true }, database);
}
