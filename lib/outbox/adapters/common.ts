import { check, FUNCTION, rule } from '../../core/util/checks';
import { describe, nameOf } from '../../core/util/describe';
import { isFunction, isObject, isPlainObject, isString } from '../../core/util/values';
import type { Dialect, Statement } from '../database';

// What the adapters share: checks of what the user gives them, and the reading of results.

/** The rule for the name of a dialect. */
export const DIALECT = rule('"postgres", "mysql" or "sqlite"', (value) =>
  ['postgres', 'mysql', 'sqlite'].includes(value),
);

/** Refuses what isn't an adapter. Most often that is the library's own object. */
export function checkDatabase(database: unknown): void {
  if (!isObject(database) || isLibraryObject(database)) {
    const advice =
      ' Make one with fromPg, fromKnex, fromKysely, fromDrizzle, fromTypeOrm or fromSequelize.';
    const expected = 'an adapter, { dialect, transaction, query }';
    refuseByClassName('The option "database"', expected, database, advice);
  }
  check(`The database's "dialect"`, database.dialect, DIALECT);
  check(`The database's "transaction"`, database.transaction, FUNCTION);
  check(`The database's "query"`, database.query, FUNCTION);
  if (database.flush !== undefined) check(`The database's "flush"`, database.flush, FUNCTION);
}

/** Throws a `TypeError` that names only the value's class, since a pool may hold a password. */
export function refuseByClassName(
  subject: string,
  expected: string,
  given: unknown,
  advice = '',
): never {
  const kind = given === undefined || given === null ? given : nameOf(Object(given));
  throw new TypeError(`${subject} must be ${expected}, but got ${kind}.${advice}`);
}

function isLibraryObject(database: Record<string, unknown>): boolean {
  return !isString(database.dialect) && !isPlainObject(database);
}

/** Refuses a preset's argument unless it has all these methods. */
export function checkHasMethods(
  subject: string,
  expected: string,
  given: unknown,
  methods: string[],
): void {
  const members = Object(given) as Record<string, unknown>;
  if (!methods.every((name) => isFunction(members[name]))) {
    refuseByClassName(subject, expected, given);
  }
}

/** Returns the dialect that a library's own name for its database stands for. */
export function dialectNamed(name: unknown, dialects: Record<string, Dialect>): Dialect {
  if (Object.hasOwn(dialects, name as string)) return dialects[name as string];
  throw new TypeError(
    `The outbox needs PostgreSQL, MySQL, MariaDB or SQLite, but the database is ${describe(name)}.`,
  );
}

/** Whether the statement is a SELECT. */
export function isSelect({ sql }: Statement): boolean {
  return sql.startsWith('select');
}

/** Returns the rows in a driver's result, which is an object that has them, mysql2's pair, or the rows themselves. */
export function rowsOf(result: any, dialect: Dialect): unknown {
  const isPair = dialect === 'mysql' && Array.isArray(result?.[0]);
  return isPair ? result[0] : (result?.rows ?? result);
}

/**
 * Refuses a tx that is missing, or is the library's object for a whole pool. Through that a row would
 * be committed at once, whatever becomes of the work.
 */
export function checkIsTx(tx: unknown, pool: unknown): void {
  if (tx !== undefined && tx !== null && tx !== pool) return;
  const advice = ' Call run(tx) with the client or the transaction on which BEGIN was run.';
  refuseByClassName('The tx', 'that of an open transaction', tx, advice);
}
