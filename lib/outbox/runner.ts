import type { QueueInternals } from '../bullmq/for-outbox';
import { mutexOf, type ConnectionMutex } from './connections';
import type { Database } from './database';
import { isServerTimeout, isTooLateForIsolationLevel } from './store/errors';
import { tableOfError } from './store/sql';
import type { OutboxTable } from './store/table';
import {
  commitTimeoutError,
  connectionTimeoutError,
  databaseTimeout,
  Deadline,
  serverTimeout,
  statementTimeoutError,
  type Step,
} from './timeouts';

// Runs a database transaction through an adapter, with timeouts. It knows nothing of broadcasts.

/** Begins a transaction, calls `run` with the library's tx, and commits if that resolves. */
export type OpenTransaction = (run: (tx: any) => Promise<any>) => PromiseLike<unknown>;

/** What runs between BEGIN and COMMIT. */
export type TransactionWork<T> = (tx: any, deadline: Deadline) => Promise<T>;

/** How one transaction waits for the database. */
export interface WaitOptions {
  /** How long the database may take over each step. */
  readonly timeoutMs: number;
  /** The mutex to take first, if the database has only one connection. */
  readonly mutex?: ConnectionMutex | undefined;
  /** While it returns true, the wait for a connection doesn't time out. */
  readonly isPoolProgressing?: (() => boolean) | undefined;
  /** Replaces the usual timeout of the wait for a connection. */
  readonly connectStep?: Step | undefined;
}

/** One call of the work. It has no result while it runs. */
interface Attempt<T> {
  result?: { value: T } | { error: unknown };
}

/**
 * Runs a transaction, and resolves with the work's value once that is committed. `open` may call
 * the work again to retry, and then the last call counts.
 */
export async function runTransaction<T>(
  open: OpenTransaction,
  work: TransactionWork<T>,
  { timeoutMs, mutex, isPoolProgressing, connectStep }: WaitOptions,
): Promise<T> {
  const deadline = new Deadline();
  let lastAttempt: Attempt<T> = {};

  const runAttempt = async (tx: unknown): Promise<T> => {
    const attempt: Attempt<T> = {};
    lastAttempt = attempt;
    mutex?.markOpened();
    try {
      deadline.throwIfEnded();
      deadline.start({ timeoutMs, timeoutError: statementTimeoutError });
      const value = await work(tx, deadline);
      deadline.throwIfEnded();
      deadline.start({ timeoutMs, timeoutError: commitTimeoutError });
      attempt.result = { value };
      return value;
    } catch (error) {
      // If the ROLLBACK or a retry's connection times out, the work's error is the one to report.
      deadline.start({ timeoutMs, timeoutError: () => error });
      attempt.result = { error };
      throw error;
    }
  };
  const run = (tx: unknown): Promise<T> => {
    const running = runAttempt(tx);
    // An `open` that doesn't await this must not end the process. Its caller gets an error anyway.
    running.catch(() => {});
    return running;
  };
  const begin = (): PromiseLike<unknown> => {
    deadline.throwIfEnded();
    return open(run);
  };

  const timeoutError = connectionTimeoutError;
  deadline.start(connectStep ?? { timeoutMs, timeoutError, shouldRestart: isPoolProgressing });
  try {
    await Promise.race([mutex ? mutex.runExclusive(begin) : begin(), deadline.timedOut]);
  } finally {
    deadline.end();
  }
  return committedValue(lastAttempt);
}

/** An `open` that resolves says that it has committed. That can be true only if the work succeeded. */
function committedValue<T>({ result }: Attempt<T>): T {
  if (result === undefined) {
    throw new Error(
      'The transaction ended before its work did. An adapter\'s "transaction" must await ' +
        'work(tx) and return its promise, as the "open" of transactionVia must with run(tx). The ' +
        'work must not commit or roll back by itself.',
    );
  }
  if ('error' in result) throw result.error;
  return result.value;
}

/** Runs the outbox's own transactions, such as the relay's, which contain none of the user's work. */
export class TransactionRunner {
  /** How long the database may take over one step. */
  readonly timeoutMs: number;
  /** There is one if the database has only one connection. `verify` may find that out later. */
  mutex: ConnectionMutex | undefined;
  private readonly open: OpenTransaction;
  /** False once PostgreSQL has refused to set the level, because the adapter had run a query first. */
  private canSetIsolationLevel = true;

  constructor(
    database: Database,
    private readonly table: OutboxTable,
    queue: QueueInternals,
  ) {
    this.timeoutMs = databaseTimeout(queue.timeout);
    this.mutex = mutexOf(database, queue.logger);
    this.open = (work) => database.transaction(work);
  }

  /** Runs the work at the adapter's default isolation level. */
  run<T>(work: TransactionWork<T>, options: Partial<WaitOptions> = {}): Promise<T> {
    const { timeoutMs = this.timeoutMs, isPoolProgressing } = options;
    const limitedWork: TransactionWork<T> = (tx, deadline) =>
      this.withServerTimeout(tx, timeoutMs, () => work(tx, deadline));
    return runTransaction(this.open, limitedWork, {
      timeoutMs,
      isPoolProgressing,
      mutex: this.mutex,
    });
  }

  /** Runs work that locks rows at READ COMMITTED, where its locks don't hold up other transactions. */
  async runReadCommitted<T>(work: TransactionWork<T>): Promise<T> {
    const { table, timeoutMs, canSetIsolationLevel } = this;
    const preparedWork: TransactionWork<T> = async (tx, deadline) => {
      if (canSetIsolationLevel) await table.useReadCommitted(tx);
      return this.withServerTimeout(tx, timeoutMs, () => work(tx, deadline));
    };
    try {
      return await runTransaction(this.open, preparedWork, { timeoutMs, mutex: this.mutex });
    } catch (error) {
      if (!canSetIsolationLevel || !isTooLateForIsolationLevel(error)) throw error;
      this.canSetIsolationLevel = false;
      return this.runReadCommitted(work);
    }
  }

  private async withServerTimeout<T>(
    tx: unknown,
    timeoutMs: number,
    work: () => Promise<T>,
  ): Promise<T> {
    const statementMs = serverTimeout(timeoutMs);
    await this.table.setTimeouts(tx, { statementMs, idleMs: this.timeoutMs });
    let value: T;
    try {
      value = await work();
    } catch (error) {
      // If this fails too, the session is lost, and the first error tells why.
      await Promise.allSettled([this.table.restoreTimeouts(tx)]);
      throw isServerTimeout(error) ? this.serverTimeoutError(error, statementMs) : error;
    }
    await this.table.restoreTimeouts(tx);
    return value;
  }

  private serverTimeoutError(cause: unknown, timeoutMs: number): Error {
    const table = tableOfError(cause) ?? this.table.description;
    return new Error(
      `The database gave up on a statement for ${table}, which timed out after ` +
        `${timeoutMs} ms. Look for a lock on the table, as a migration takes.`,
      { cause },
    );
  }
}
