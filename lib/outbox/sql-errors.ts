import { isObject } from '../core/support/values';

/** Where libraries keep the driver's error in one of their own. */
const WRAPPED_AS = ['cause', 'original', 'driverError', 'meta', 'driverAdapterError'];
const MAX_WRAPPINGS = 5;

/** Whether an error, or one that it wraps, says that a table doesn't exist. */
export function isMissingTable(error: unknown): boolean {
  return hasSign(error, ['42P01', 'ER_NO_SUCH_TABLE'], /no such table: [\w.]+$/);
}

/** The same for a column. */
export function isMissingColumn(error: unknown): boolean {
  return hasSign(error, ['42703', 'ER_BAD_FIELD_ERROR'], /no such column: \w+$/);
}

/** The same for SQL that can't be parsed. */
export function isSyntaxError(error: unknown): boolean {
  return hasSign(error, ['42601', 'ER_PARSE_ERROR'], /: syntax error$/);
}

/** PostgreSQL and MySQL have a code for each kind of error. SQLite has only its message. */
function hasSign(error: unknown, codes: unknown[], sqliteMessage: RegExp): boolean {
  return unwrap(error, MAX_WRAPPINGS).some(
    ({ code, originalCode, message }) =>
      codes.includes(originalCode ?? code) || sqliteMessage.test(String(message)),
  );
}

function unwrap(error: unknown, depth: number): Record<string, unknown>[] {
  if (!isObject(error) || depth < 0) return [];
  return [error, ...WRAPPED_AS.flatMap((key) => unwrap(error[key], depth - 1))];
}
