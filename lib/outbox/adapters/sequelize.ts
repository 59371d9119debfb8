import { withHints, type Database } from '../database';
import { checkHasMethods, checkIsTx, dialectNamed, isSelect } from './common';

/** What is used of Sequelize. The compiler finds the types in the last of its three overloads. */
interface Sequelize<Tx, Options> {
  getDialect(): string;
  transaction(options?: Options): Promise<Tx>;
  query: (...args: any[]) => Promise<unknown>;
}

const DIALECTS = {
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqlite: 'sqlite',
} as const;

/**
 * Makes the outbox's adapter for Sequelize. In `outbox.transaction`, `tx` is then Sequelize's
 * transaction, and the second argument can be its options, such as `{ isolationLevel }`. Pass
 * `{ transaction: tx }` to each of your queries.
 * @example const outbox = new Outbox({ database: fromSequelize(sequelize), queue });
 */
export function fromSequelize<Tx, Options>(
  sequelize: Sequelize<Tx, Options>,
): Database<Tx, [options?: Options]> {
  const methods = ['transaction', 'getDialect'];
  checkHasMethods('The argument of fromSequelize', 'a Sequelize instance', sequelize, methods);
  const dialect = dialectNamed(sequelize.getDialect(), DIALECTS);
  const database: Database<Tx, [options?: Options]> = {
    dialect,
    transaction: (work, options) => (sequelize as any).transaction(options ?? {}, work),
    query(transaction, statement) {
      if (dialect !== 'sqlite' && !usesAmbientTransaction(sequelize, transaction)) {
        checkIsTx(transaction, sequelize);
      }
      const { text, values } = statement;
      const type = isSelect(statement) ? 'SELECT' : 'RAW';
      const bind = values.length > 0 ? values : undefined;
      return sequelize.query(text, { bind, transaction, type });
    },
  };
  // With CLS, a query after the rollback would run outside any transaction.
  const canAbandonWork = clsNamespaceOf(sequelize) === undefined;
  return withHints({ connection: sequelize, canAbandonWork }, database);
}

/** After `Sequelize.useCLS`, a query without a transaction runs in that of its async context. */
function usesAmbientTransaction(sequelize: unknown, tx: unknown): boolean {
  return tx === undefined && Boolean(clsNamespaceOf(sequelize)?.get('transaction'));
}

/** Sequelize has no public way to ask what `useCLS` was given. */
function clsNamespaceOf(sequelize: any): { get(key: string): unknown } | undefined {
  return sequelize.Sequelize?._cls;
}
