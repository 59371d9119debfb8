import { withHints, type Database } from '../database';
import { checkHasMethods, dialectNamed, givesRows } from './common';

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

/** The adapter for Sequelize. A transaction takes its own options, such as `isolationLevel`. */
export function fromSequelize<Tx, Options>(
  sequelize: Sequelize<Tx, Options>,
): Database<Tx, [options?: Options]> {
  const methods = ['transaction', 'getDialect'];
  checkHasMethods('The argument of fromSequelize', 'a Sequelize instance', sequelize, methods);
  const database: Database<Tx, [options?: Options]> = {
    dialect: dialectNamed(sequelize.getDialect(), DIALECTS),
    transaction: (work, options) => (sequelize as any).transaction(options ?? {}, work),
    query(transaction, statement) {
      const { text, values } = statement;
      const type = givesRows(statement) ? 'SELECT' : 'RAW';
      const bind = values.length > 0 ? values : undefined;
      return sequelize.query(text, { bind, transaction, type });
    },
  };
  return withHints({ connection: sequelize }, database);
}
