import type { Attempt } from '../../core/operations';
import { warnOnce } from '../../core/util/log';
import { shared } from '../../core/util/shared';
import { hintsOf, type Database } from '../database';

const turnsByConnection = shared('outboxTurns', new WeakMap<object, Turns>());

/** The turns of a database's connection; `undefined` if its transactions needn't take any. */
export function turnsOf(database: Database): Turns | undefined {
  if (hintsOf(database).lacksPool) return turnsForSingleClient(database);
  return database.dialect === 'sqlite' ? turnsOfConnection(database) : undefined;
}

/** Warns that an adapter has one connection in place of a pool, and gives that one's turns. */
export function turnsForSingleClient(database: Database): Turns {
  warnOnce(
    "The outbox's database has one connection in place of a pool, so its transactions run one at " +
      'a time. Any other query on that connection joins the open transaction, and may be ' +
      'committed or rolled back with it. Give your library a pool, even one of a single connection.',
  );
  return turnsOfConnection(database);
}

function turnsOfConnection(database: Database): Turns {
  const connection = hintsOf(database).connection ?? database;
  if (!turnsByConnection.has(connection)) turnsByConnection.set(connection, new Turns());
  return turnsByConnection.get(connection)!;
}

/** Runs transactions one at a time: SQLite has one writer, and a single client one connection. */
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
