import { check, FUNCTION, rule } from '../core/util/checks';
import { nameOf } from '../core/util/describe';
import { sharedSymbol } from '../core/util/shared';
import { isObject, isPlainObject, isString } from '../core/util/values';

/** The kinds of SQL that the outbox writes. `'mysql'` also serves MariaDB. */
export type Dialect = 'postgres' | 'mysql' | 'sqlite';

/** One SQL statement, in each of the forms that libraries take. */
export interface Statement {
  /** With `$1`, `$2` and so on for its values. */
  readonly text: string;
  /** With `?` for each value. */
  readonly sql: string;
  /** The text around its values, as a tagged template gets it. */
  readonly strings: TemplateStringsArray;
  readonly values: (string | number)[];
}

/** How the outbox uses your database library. A preset such as `fromPg` makes one. */
export interface Database<Tx = any, Options extends unknown[] = any[]> {
  readonly dialect: Dialect;
  /** Awaits `work(tx)` in a transaction. It commits if that resolves, and otherwise rejects. */
  transaction(work: (tx: Tx) => Promise<unknown>, ...options: Options): PromiseLike<unknown>;
  /** Runs the statement in that transaction. For a SELECT it gives an array of the rows. */
  query(tx: Tx, statement: Statement): unknown;
  /** For a library that puts off its writes: makes them now, so that their hooks broadcast. */
  flush?(tx: Tx): unknown;
}

/** What a preset knows of its library, and the outbox can't see through an adapter. */
export interface Hints {
  /** On SQLite, what stands for the connection. Outboxes with the same one take turns. */
  readonly connection?: object;
  /** Whether all transactions would run on one connection, at the same time. */
  readonly lacksPool?: boolean;
  /** Whether a tx is a connection, and so in the same database whenever it comes again. */
  readonly txIsConnection?: boolean;
}

/** An own property, so that it survives `{ ...database }`. */
const HINTS = sharedSymbol('databaseHints');

/** Adds hints to an adapter. */
export function withHints<D extends object>(hints: Hints, database: D): D {
  return Object.assign(database, { [HINTS]: hints });
}

export function hintsOf(database: Database): Hints {
  return Reflect.get(database, HINTS) ?? {};
}

export const DIALECT = rule('"postgres", "mysql" or "sqlite"', (value) =>
  ['postgres', 'mysql', 'sqlite'].includes(value),
);

/** Refuses what isn't an adapter. Most often that is the library's own object. */
export function checkDatabase(database: unknown): void {
  if (!isObject(database) || isLibrarysOwn(database)) {
    const advice =
      ' Make one with fromPg, fromKnex, fromKysely, fromDrizzle, fromTypeOrm or fromSequelize.';
    const expected = 'an adapter, { dialect, transaction, query }';
    refuseUnseen('The option "database"', expected, database, advice);
  }
  check(`The database's "dialect"`, database.dialect, DIALECT);
  check(`The database's "transaction"`, database.transaction, FUNCTION);
  check(`The database's "query"`, database.query, FUNCTION);
  if (database.flush !== undefined) check(`The database's "flush"`, database.flush, FUNCTION);
}

/** `refuse`, naming only the value's class. A pool, its options or a URL may hold a password. */
export function refuseUnseen(
  subject: string,
  expected: string,
  given: unknown,
  advice = '',
): never {
  const kind = given === undefined || given === null ? given : nameOf(Object(given));
  throw new TypeError(`${subject} must be ${expected}, but got ${kind}.${advice}`);
}

function isLibrarysOwn(database: Record<string, unknown>): boolean {
  return !isString(database.dialect) && !isPlainObject(database);
}
