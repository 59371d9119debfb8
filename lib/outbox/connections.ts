import type { Transaction } from '../core/operations';
import { warnOnce, type Logger } from '../core/util/log';
import { shared } from '../core/util/shared';
import { hintsOf, type Database } from './database';

// How transactions wait for a connection: behind a mutex if there is only one, or else in the pool.

const mutexes = shared('connectionMutexes', new WeakMap<object, ConnectionMutex>());

/** Returns the mutex of a database with one connection, or `undefined` if it has a pool. */
export function mutexOf(
  database: Database,
  logger: Logger | undefined,
): ConnectionMutex | undefined {
  if (hintsOf(database).lacksPool) return mutexForSingleClient(database, logger);
  return database.dialect === 'sqlite' ? mutexOfConnection(database) : undefined;
}

/** Warns that an adapter has one connection in place of a pool, and returns that one's mutex. */
export function mutexForSingleClient(
  database: Database,
  logger: Logger | undefined,
): ConnectionMutex {
  warnOnce(
    "The outbox's database has one connection in place of a pool, so its transactions run one at " +
      'a time. Any other query on that connection joins the open transaction, and may be ' +
      'committed or rolled back with it. Give your library a pool, even one of a single connection.',
    logger,
  );
  return mutexOfConnection(database);
}

function mutexOfConnection(database: Database): ConnectionMutex {
  const connection = hintsOf(database).connection ?? database;
  if (!mutexes.has(connection)) mutexes.set(connection, new ConnectionMutex());
  return mutexes.get(connection)!;
}

/** Runs transactions one at a time: SQLite has one writer, and a single client one connection. */
export class ConnectionMutex {
  /** The transaction whose work is running on the connection. It may be another outbox's. */
  holder: Transaction | undefined;
  /** Resolves when the transactions so far have ended. */
  private last: Promise<unknown> = Promise.resolve();
  /** Whether the running code is opening a transaction, and hasn't come to its work. */
  private isOpening = false;

  /** Opens a transaction when those before it have ended. */
  runExclusive<T>(open: () => PromiseLike<T>): PromiseLike<T> {
    // An adapter may itself open its transaction through `transactionVia`, which must not wait.
    if (this.isOpening) return open();
    const result = this.last.then(() => this.openNow(open));
    this.last = Promise.allSettled([result]);
    return result;
  }

  /** Call it before a transaction's work, which a synchronous driver reaches inside `open`. */
  markOpened(): void {
    this.isOpening = false;
  }

  private openNow<T>(open: () => PromiseLike<T>): PromiseLike<T> {
    this.isOpening = true;
    try {
      return open();
    } finally {
      this.isOpening = false;
    }
  }
}

/**
 * Tells a busy pool from a stuck one. In a burst the last transaction may wait long for its
 * connection though all is well, so it doesn't time out while those ahead of it make progress.
 */
export class PoolWaitTracker {
  private startedCount = 0;
  private endedCount = 0;
  /** How many transactions have had a connection and done their work. */
  private servedCount = 0;
  /** Those that are running the user's work now. */
  private readonly working = new Set<{ hasTimedOut(): boolean }>();

  /** Runs a transaction. `isPoolProgressing` tells whether those ahead have moved since its last call. */
  async track<T>(run: (isPoolProgressing: () => boolean) => Promise<T>): Promise<T> {
    const position = this.startedCount++;
    let endedBefore = this.endedCount;
    let servedBefore = this.servedCount;
    const isPoolProgressing = (): boolean => {
      const wasBehindOthers = endedBefore < position;
      const isWorking = [...this.working].some((work) => !work.hasTimedOut());
      const hasMoved = this.servedCount > servedBefore || isWorking;
      endedBefore = this.endedCount;
      servedBefore = this.servedCount;
      return wasBehindOthers && hasMoved;
    };
    try {
      return await run(isPoolProgressing);
    } finally {
      this.endedCount++;
    }
  }

  /**
   * Counts the user's work as progress while it runs, unless it is part of a job that has timed out.
   * Returns the function to call when the work has ended.
   */
  beginWork(hasTimedOut: () => boolean): () => void {
    const work = { hasTimedOut };
    this.working.add(work);
    return () => {
      this.working.delete(work);
      this.countServed();
    };
  }

  countServed(): void {
    this.servedCount++;
  }
}
