import { MAX_TIMEOUT_MS } from '../../core/util/checks';
import type { Database } from '../database';
import { isCancelled, isTooLateForLevel } from '../sql/errors';
import type { Table } from '../sql/table';
import { transact, type Open, type Terms, type Work } from './transact';
import { turnsOf, type Turns } from './turns';

/** A busy database may be slow. After so many of the queue's timeouts, it has hung. */
const TIMEOUTS_OF_PATIENCE = 4;
const MIN_PATIENCE = 3000;

const SERVERS_SHARE = 0.75;
const MIN_SERVERS_LIMIT = 1000;

/** The server gives up before the outbox does, since only that frees the connection. */
export function serversLimit(limit: number): number {
  return Math.max(Math.round(limit * SERVERS_SHARE), MIN_SERVERS_LIMIT);
}

/** Runs the transactions that hold none of the user's work. */
export class OwnTransactions {
  /** How long the database may take over one step, in milliseconds. */
  readonly patience: number;
  /** `verify` sets it if it finds that transactions share a connection. */
  turns: Turns | undefined;
  private readonly open: Open;
  /** False once the adapter has proved to query first, which on PostgreSQL fixes the level. */
  private canChooseLevel = true;

  constructor(
    database: Database,
    private readonly table: Table,
    queueTimeout: number,
  ) {
    const wanted = Math.max(TIMEOUTS_OF_PATIENCE * queueTimeout, MIN_PATIENCE);
    this.patience = Math.min(wanted, MAX_TIMEOUT_MS);
    this.turns = turnsOf(database);
    this.open = (work) => database.transaction(work);
  }

  /** Runs the work as the adapter opens it. */
  run<T>(work: Work<T>, terms: Partial<Pick<Terms, 'limit' | 'isExcused'>> = {}): Promise<T> {
    const { limit = this.patience, isExcused } = terms;
    const limitedWork: Work<T> = (tx, deadline) =>
      this.withServersLimit(tx, limit, () => work(tx, deadline));
    return transact(this.open, limitedWork, { limit, isExcused, turns: this.turns });
  }

  /** Runs work that locks rows, and that may wait for the queue meanwhile. */
  async runLocking<T>(work: Work<T>): Promise<T> {
    const { table, patience, canChooseLevel } = this;
    const preparedWork: Work<T> = async (tx, deadline) => {
      if (canChooseLevel) await table.useReadCommitted(tx);
      return this.withServersLimit(tx, patience, () => work(tx, deadline));
    };
    try {
      return await transact(this.open, preparedWork, { limit: patience, turns: this.turns });
    } catch (error) {
      if (!canChooseLevel || !isTooLateForLevel(error)) throw error;
      this.canChooseLevel = false;
      return this.runLocking(work);
    }
  }

  private async withServersLimit<T>(
    tx: unknown,
    limit: number,
    work: () => Promise<T>,
  ): Promise<T> {
    const statement = serversLimit(limit);
    await this.table.setLimits(tx, { statement, idle: this.patience });
    let value: T;
    try {
      value = await work();
    } catch (error) {
      // If this fails too, the session is lost, and the first error tells why.
      await Promise.allSettled([this.table.restoreLimits(tx)]);
      throw isCancelled(error) ? this.explainCancelled(error, statement) : error;
    }
    await this.table.restoreLimits(tx);
    return value;
  }

  private explainCancelled(cause: unknown, limit: number): Error {
    return new Error(
      `The database gave up on a statement for ${this.table.description} within ${limit} ms. ` +
        'Look for a lock on the table, as a migration takes.',
      { cause },
    );
  }
}
