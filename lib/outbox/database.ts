import { sharedSymbol } from '../core/util/shared';

/** The kind of SQL that the outbox writes. For MariaDB, use `'mysql'`. */
export type Dialect = 'postgres' | 'mysql' | 'sqlite';

/**
 * One SQL statement for an adapter's `query` to run. It comes in several forms, so use the one that
 * your database library takes.
 */
export interface Statement {
  /** The SQL with `$1`, `$2` and so on for its values. */
  readonly text: string;
  /** The SQL with `?` for each value. */
  readonly sql: string;
  /** The pieces of SQL between the values, as a template tag gets them. */
  readonly strings: TemplateStringsArray;
  /** The values for the statement's placeholders, in order. */
  readonly values: (string | number)[];
}

/**
 * An adapter, which tells the outbox how to use your database library. Functions such as `fromPg`
 * and `fromKnex` make one, or you can write your own. `Tx` is the library's transaction object, and
 * `Options` are the further arguments of `transaction`.
 */
export interface Database<Tx = any, Options extends unknown[] = any[]> {
  /** The kind of SQL that the database takes. For MariaDB, use `'mysql'`. */
  readonly dialect: Dialect;
  /**
   * Opens a transaction, and awaits `fn(tx)`. If that resolves, it must commit. If that rejects, it
   * must roll back, and reject too.
   */
  transaction(fn: (tx: Tx) => Promise<unknown>, ...options: Options): PromiseLike<unknown>;
  /**
   * Runs the statement in the transaction `tx`. For a SELECT it must return an array of the rows,
   * or a promise of that array.
   */
  query(tx: Tx, statement: Statement): unknown;
  /**
   * Makes the writes that the library has put off, so that their ORM hooks broadcast before the
   * jobs are stored. Only a library that delays its writes, such as MikroORM, needs it.
   */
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
