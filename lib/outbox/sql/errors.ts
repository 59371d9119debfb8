import { isObject } from '../../core/util/values';

// Each test tells whether an error, or one that it wraps, is of one kind. PostgreSQL and MySQL have
// a code for each kind, which for MySQL is a name or a number. SQLite has only its message.

/** Where libraries keep the driver's error in one of their own. */
const WRAPPED_AS = ['cause', 'original', 'parent', 'driverError', 'meta', 'driverAdapterError'];
const MAX_WRAPPINGS = 5;

export function isMissingTable(error: unknown): boolean {
  return hasSign(error, ['42P01', 'ER_NO_SUCH_TABLE', '1146'], /no such table: [\w.]+$/);
}

export function isMissingColumn(error: unknown): boolean {
  return hasSign(error, ['42703', 'ER_BAD_FIELD_ERROR', '1054'], /no such column: \w+$/);
}

export function isSyntaxError(error: unknown): boolean {
  return hasSign(error, ['42601', 'ER_PARSE_ERROR', '1064'], /: syntax error$/);
}

/** A checked INSERT was in another database. */
export function isElsewhere(error: unknown): boolean {
  const message = /NOT NULL constraint failed: \w+\.payload$/;
  const isNull = hasSign(error, ['23502', 'ER_BAD_NULL_ERROR', '1048'], message);
  return isNull && messagesOf(error).some((each) => /["'.]payload\b/.test(each));
}

/** The role lacks a privilege. */
export function isDenied(error: unknown): boolean {
  const ofMysql = ['ER_TABLEACCESS_DENIED_ERROR', '1142', 'ER_COLUMNACCESS_DENIED_ERROR', '1143'];
  return hasSign(error, ['42501', ...ofMysql]);
}

/** The server ended a statement that took too long. */
export function isCancelled(error: unknown): boolean {
  return hasSign(error, ['57014', '55P03', 'ER_LOCK_WAIT_TIMEOUT', '1205']);
}

/** PostgreSQL can't change the isolation level after a query. */
export function isTooLateForLevel(error: unknown): boolean {
  return hasSign(error, ['25001']);
}

/** MySQL can't log a write at READ COMMITTED as a statement. */
export function isUnloggable(error: unknown): boolean {
  return hasSign(error, ['ER_BINLOG_STMT_MODE_AND_ROW_ENGINE', '1665']);
}

/** The error, and all that it wraps. */
export function unwrap(error: unknown, depth = MAX_WRAPPINGS): Record<string, unknown>[] {
  if (!isObject(error) || depth < 0) return [];
  return [error, ...WRAPPED_AS.flatMap((key) => unwrap(error[key], depth - 1))];
}

function hasSign(error: unknown, codes: string[], sqliteMessage?: RegExp): boolean {
  const hasCode = unwrap(error).some(({ code, originalCode }) =>
    codes.includes(String(originalCode ?? code)),
  );
  return hasCode || messagesOf(error).some((message) => sqliteMessage?.test(message));
}

function messagesOf(error: unknown): string[] {
  return unwrap(error).map(({ message, originalMessage }) => String(originalMessage ?? message));
}
