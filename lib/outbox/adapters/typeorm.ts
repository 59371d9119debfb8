import { withHints, type Database } from '../database';
import { checkHasMethods, checkIsTx, dialectNamed } from './common';

/** What is used of TypeORM's `DataSource`. */
interface DataSource<Manager, Level> {
  readonly options: { readonly type: string };
  transaction(work: (manager: Manager) => Promise<unknown>): Promise<unknown>;
  transaction(level: Level, work: (manager: Manager) => Promise<unknown>): Promise<unknown>;
}

const DIALECTS = {
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
  sqljs: 'sqlite',
} as const;

/**
 * Makes the outbox's adapter for TypeORM. In `outbox.transaction`, `tx` is then an `EntityManager`,
 * and the second argument can be an isolation level.
 * @example const outbox = new Outbox({ database: fromTypeOrm(dataSource), queue });
 */
export function fromTypeOrm<Manager, Level>(
  dataSource: DataSource<Manager, Level>,
): Database<Manager, [isolationLevel?: Level]> {
  const methods = ['transaction', 'initialize'];
  checkHasMethods('The argument of fromTypeOrm', 'a DataSource', dataSource, methods);
  const dialect = dialectNamed(dataSource.options.type, DIALECTS);
  const database: Database<Manager, [isolationLevel?: Level]> = {
    dialect,
    transaction: (work, level) =>
      level === undefined ? dataSource.transaction(work) : dataSource.transaction(level, work),
    query(manager: any, { text, sql, values }) {
      if (dialect !== 'sqlite') checkIsTxManager(manager, dataSource);
      return manager.query(dialect === 'postgres' ? text : sql, values);
    },
  };
  return withHints({ connection: dataSource, canAbandonWork: dialect !== 'sqlite' }, database);
}

function checkIsTxManager(manager: any, dataSource: any): void {
  checkIsTx(manager, dataSource);
  // With typeorm-transactional, `dataSource.manager` is the transaction's, and has a query runner.
  if (manager.queryRunner === undefined) checkIsTx(manager, dataSource.manager);
}
