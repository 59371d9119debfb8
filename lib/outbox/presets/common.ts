import { describe } from '../../core/util/describe';
import { isFunction } from '../../core/util/values';
import { refuseUnseen, type Dialect, type Statement } from '../database';

/** Refuses a preset's argument unless it has all these methods. */
export function checkHasMethods(
  subject: string,
  expected: string,
  given: unknown,
  methods: string[],
): void {
  const members = Object(given) as Record<string, unknown>;
  if (!methods.every((name) => isFunction(members[name]))) refuseUnseen(subject, expected, given);
}

/** The dialect that a library's own name for its database stands for. */
export function dialectNamed(name: unknown, dialects: Record<string, Dialect>): Dialect {
  if (Object.hasOwn(dialects, name as string)) return dialects[name as string];
  throw new TypeError(
    `The outbox needs PostgreSQL, MySQL, MariaDB or SQLite, but the database is ${describe(name)}.`,
  );
}

export function givesRows({ sql }: Statement): boolean {
  return sql.startsWith('select');
}

/** The rows in a driver's result: an object that has them, mysql2's pair, or the rows themselves. */
export function rowsOf(result: any, dialect: Dialect): unknown {
  const isPair = dialect === 'mysql' && Array.isArray(result?.[0]);
  return isPair ? result[0] : (result?.rows ?? result);
}

/**
 * Refuses a tx that is missing, or is the library's object for a whole pool. Through that a row would
 * be committed at once, whatever becomes of the work.
 */
export function checkIsTx(tx: unknown, pool: unknown): void {
  if (tx !== undefined && tx !== pool) return;
  const advice = ' Call run(tx) with the client or the transaction on which BEGIN was run.';
  refuseUnseen('The tx', 'that of an open transaction', tx, advice);
}
