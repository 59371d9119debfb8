import type { QueueInternals } from '../../bullmq/for-outbox';
import type { Database } from '../database';
import { TransactionRunner } from '../runner';
import { RowInserter } from './inserter';
import { TableLocator } from './locator';
import { OutboxTable } from './table';

/** One outbox's database, table and queue, which its writer, its relay and `verify` all work on. */
export interface Store {
  /** The adapter for the user's database library. */
  readonly database: Database;
  readonly table: OutboxTable;
  readonly runner: TransactionRunner;
  readonly locator: TableLocator;
  readonly inserter: RowInserter;
  /** The queue that the rows' jobs are for. */
  readonly queue: QueueInternals;
  /** Whether this process relays the rows. */
  readonly hasRelay: boolean;
}

/** Makes a store. It runs no statement yet. */
export function createStore(
  database: Database,
  tableName: string,
  queue: QueueInternals,
  hasRelay: boolean,
): Store {
  const table = new OutboxTable(database, tableName);
  const runner = new TransactionRunner(database, table, queue);
  const locator = new TableLocator(table, runner, hasRelay, queue.logger);
  const inserter = new RowInserter(database, table, locator, hasRelay, queue.logger);
  return { database, table, runner, locator, inserter, queue, hasRelay };
}
