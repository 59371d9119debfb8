import { sharedSymbol } from '../core/util/shared';

/** The kinds of SQL that the outbox writes. `'mysql'` also serves MariaDB. */
export type Dialect = 'postgres' | 'mysql' | 'sqlite';

/** One SQL statement, in each of the forms that libraries take. */
export interface Statement {
  /** The SQL with `$1`, `$2` and so on for its values. */
  readonly text: string;
  /** The SQL with `?` for each value. */
  readonly sql: string;
  /** The text around its values, as a tagged template gets it. */
  readonly strings: TemplateStringsArray;
  readonly values: (string | number)[];
}

/** How the outbox uses your database library. A preset such as `fromPg` makes one. */
export interface Database<Tx = any, Options extends unknown[] = any[]> {
  readonly dialect: Dialect;
  /** Awaits `work(tx)` in a transaction. It commits if that resolves, and otherwise rejects. */
  transaction(fn: (tx: Tx) => Promise<unknown>, ...options: Options): PromiseLike<unknown>;
  /** Runs the statement in that transaction. For a SELECT it gives an array of the rows. */
  query(tx: Tx, statement: Statement): unknown;
  /** For a library that puts off its writes: makes them now, so that their hooks broadcast. */
  flush?(tx: Tx): unknown;
}

/**
 * The outbox has stopped waiting for a transaction's work, because its job timed out. The work may
 * still use the tx. If the library would run such a query, its preset must close the connection.
 */
export class AbandonedWorkError extends Error {
  constructor(cause: Error) {
    super(`The transaction is rolled back, because its job has ended. ${cause.message}`, { cause });
  }
}

/** What a preset knows of its library, and the outbox can't see through an adapter. */
export interface Hints {
  /** On SQLite, an object that stands for the connection. Outboxes that share it share a mutex. */
  readonly connection?: object;
  /** Whether all transactions would run on one connection, at the same time. */
  readonly lacksPool?: boolean;
  /** Whether a tx is a connection, and so in the same database whenever it comes again. */
  readonly txIsConnection?: boolean;
  /**
   * Whether a transaction may be rolled back while its work still runs. That is safe only if the tx
   * then refuses queries, which would otherwise be committed without the work's earlier ones.
   */
  readonly canAbandonWork?: boolean;
}

/** The hints are an own property, so that they survive `{ ...database }`. */
const HINTS = sharedSymbol('databaseHints');

/** Adds hints to an adapter. */
export function withHints<D extends object>(hints: Hints, database: D): D {
  return Object.assign(database, { [HINTS]: hints });
}

/** Returns an adapter's hints. A user's own adapter has none. */
export function hintsOf(database: Database): Hints {
  return Reflect.get(database, HINTS) ?? {};
}
