import type { Attempt } from '../../core/operations';
import { shared } from '../../core/support/shared';
import { hintsOf, type Database } from '../database';

const turnsByConnection = shared('outboxTurns', new WeakMap<object, Turns>());

/** The turns of a database's connection; `undefined` if its transactions needn't take any. */
export function turnsOf(database: Database): Turns | undefined {
  if (database.dialect !== 'sqlite') return undefined;
  const connection = hintsOf(database).connection ?? database;
  if (!turnsByConnection.has(connection)) turnsByConnection.set(connection, new Turns());
  return turnsByConnection.get(connection);
}

/** SQLite has one writer, and its drivers often have one connection for all transactions. */
export class Turns {
  /** The attempt whose work is running on the connection, of whichever outbox. */
  atWork: Attempt | undefined;
  /** Resolves when the transactions so far have ended. */
  private last: Promise<unknown> = Promise.resolve();
  /** Whether the running code is opening a transaction, and hasn't come to its work. */
  private isOpening = false;

  /** Opens a transaction when those before it have ended. */
  take<T>(open: () => PromiseLike<T>): PromiseLike<T> {
    // The adapter opens its transactions through `transactionVia`, so the two are one.
    if (this.isOpening) return open();
    const result = this.last.then(() => this.openNow(open));
    this.last = Promise.allSettled([result]);
    return result;
  }

  /** Called before a transaction's work, which a synchronous driver reaches at once. */
  noteOpened(): void {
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
