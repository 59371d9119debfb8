import { isObject, isString } from '../../core/util/values';

// Recognises the databases' errors, also inside a library's own. PostgreSQL and MySQL have a code
// for each kind, which for MySQL is a name or a number. SQLite has only its message.

/** Where libraries keep the driver's error in one of their own. */
const CAUSE_KEYS = ['cause', 'original', 'parent', 'driverError', 'meta', 'driverAdapterError'];
const MAX_CAUSE_DEPTH = 5;

/** Matches a payload, however it is quoted. One that was cut short reaches to the end of the text. */
const PAYLOAD = /\{\\*"version\\*":(?:.*\}\]\}|.*)/g;

/** Whether the table doesn't exist. */
export function isMissingTable(error: unknown): boolean {
  return hasCodeOrMessage(error, ['42P01', 'ER_NO_SUCH_TABLE', '1146'], /no such table: [\w.]+$/);
}

/** Whether a column doesn't exist. */
export function isMissingColumn(error: unknown): boolean {
  return hasCodeOrMessage(error, ['42703', 'ER_BAD_FIELD_ERROR', '1054'], /no such column: \w+$/);
}

/** Whether the server couldn't parse the SQL. */
export function isSyntaxError(error: unknown): boolean {
  return hasCodeOrMessage(error, ['42601', 'ER_PARSE_ERROR', '1064'], /: syntax error$/);
}

/** Whether the payload was NULL, which is how a checked INSERT fails in another database. */
export function isNullPayload(error: unknown): boolean {
  const message = /NOT NULL constraint failed: \w+\.payload$/;
  const isNull = hasCodeOrMessage(error, ['23502', 'ER_BAD_NULL_ERROR', '1048'], message);
  return isNull && messagesOf(error).some((each) => /["'.]payload\b/.test(each));
}

/** Whether the role lacks a privilege. */
export function isDenied(error: unknown): boolean {
  const ofMysql = ['ER_TABLEACCESS_DENIED_ERROR', '1142', 'ER_COLUMNACCESS_DENIED_ERROR', '1143'];
  return hasCodeOrMessage(error, ['42501', ...ofMysql]);
}

/** Whether the server cancelled a statement that took too long. */
export function isServerTimeout(error: unknown): boolean {
  return hasCodeOrMessage(error, ['57014', '55P03', 'ER_LOCK_WAIT_TIMEOUT', '1205']);
}

/** Whether PostgreSQL refused to change the isolation level, because a query has run. */
export function isTooLateForIsolationLevel(error: unknown): boolean {
  return hasCodeOrMessage(error, ['25001']);
}

/** Whether MySQL refused a write at READ COMMITTED, because its binlog has the format STATEMENT. */
export function isWrongBinlogFormat(error: unknown): boolean {
  return hasCodeOrMessage(error, ['ER_BINLOG_STMT_MODE_AND_ROW_ENGINE', '1665']);
}

/**
 * Takes the payload out of a failed statement's error, since a job's arguments may be secret.
 * The error is changed in place, so that its class and its code still tell an adapter to retry.
 */
export function redactPayload(error: unknown): void {
  for (const wrapped of unwrap(error)) {
    for (const key of Object.getOwnPropertyNames(wrapped)) {
      const value = wrapped[key];
      if (Array.isArray(value)) Reflect.set(wrapped, key, value.map(withoutPayload));
      else if (isString(value)) Reflect.set(wrapped, key, withoutPayload(value));
    }
  }
}

function withoutPayload(value: unknown): unknown {
  return isString(value) ? value.replace(PAYLOAD, '[payload]') : value;
}

/** Returns the error, and all the errors that it wraps. */
function unwrap(error: unknown, depth = MAX_CAUSE_DEPTH): Record<string, unknown>[] {
  if (!isObject(error) || depth < 0) return [];
  return [error, ...CAUSE_KEYS.flatMap((key) => unwrap(error[key], depth - 1))];
}

function hasCodeOrMessage(error: unknown, codes: string[], sqliteMessage?: RegExp): boolean {
  const hasCode = unwrap(error).some(({ code, originalCode }) =>
    codes.includes(String(originalCode ?? code)),
  );
  return hasCode || messagesOf(error).some((message) => sqliteMessage?.test(message));
}

function messagesOf(error: unknown): string[] {
  return unwrap(error).map(({ message, originalMessage }) => String(originalMessage ?? message));
}
