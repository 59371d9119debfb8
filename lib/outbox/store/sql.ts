import { rule } from '../../core/util/checks';
import { describe } from '../../core/util/describe';
import { isObject, isString } from '../../core/util/values';
import type { Database, Dialect, Statement } from '../database';
import { DIALECTS } from './dialects';
import {
  isDenied,
  isMissingColumn,
  isMissingTable,
  isWrongBinlogFormat,
  redactPayload,
} from './errors';

// Builds and runs SQL statements, for the outbox's table and for the inbox's.

/** The name is the only text of the user's that is written into SQL, so it must be this plain. */
export const TABLE_NAME = rule(
  'a name such as "outbox" or "app.outbox": up to 63 letters, digits and "_", with no digit first',
  (value) => isString(value) && /^[A-Za-z_]\w{0,62}(\.[A-Za-z_]\w{0,62})?$/.test(value),
);

/** Quotes each part of a table's name. */
export function quoteName(dialect: Dialect, tableName: string): string {
  const { quote } = DIALECTS[dialect];
  const quotedParts = tableName.split('.').map((part) => `${quote}${part}${quote}`);
  return quotedParts.join('.');
}

/** Makes a statement from SQL that has a `?` for each value. */
export function statement(sql: string, values: Statement['values'] = []): Statement {
  const parts = sql.split('?');
  const text = parts.reduce((before, part, index) => `${before}$${index}${part}`);
  const strings = Object.assign([...parts], { raw: parts });
  return { text, sql, strings, values };
}

/** Returns the statement that creates a table with these columns, unless it exists. */
export function createTableSql(
  dialect: Dialect,
  tableName: string,
  columns: readonly string[],
): string {
  const table = quoteName(dialect, tableName);
  const { tableOptions } = DIALECTS[dialect];
  return `create table if not exists ${table} (\n  ${columns.join(',\n  ')}\n)${tableOptions}`;
}

/** One row of a SELECT's result. */
export type ResultRow = Record<string, unknown>;

/** For each kind of table, the option that names it and the method that gives its statement. */
const KINDS = {
  outbox: { option: '"table"', schema: 'Outbox.schema(dialect, table)' },
  inbox: { option: 'the inbox\'s "table"', schema: 'Outbox.inboxSchema(dialect, table)' },
};

const tablesByError = new WeakMap<object, string>();

/** Names the table whose statement has failed with this error, for a message. */
export function tableOfError(error: unknown): string | undefined {
  return isObject(error) ? tablesByError.get(error) : undefined;
}

/** Runs one table's statements through the adapter, reads their results, and explains errors. */
export class QueryRunner {
  constructor(
    private readonly database: Database,
    private readonly kind: keyof typeof KINDS,
    private readonly tableName: string,
  ) {}

  /** Looks the table up in the database's catalog, so that no statement fails if it is missing. */
  async tableExists(tx: unknown): Promise<boolean> {
    const [name, schema] = this.tableName.split('.').reverse();
    const rows = await this.select(tx, DIALECTS[this.database.dialect].findTable(name, schema));
    return rows.length > 0;
  }

  /** Throws if the table, or one of these columns, is missing. */
  async checkColumns(tx: unknown, columns: string): Promise<void> {
    const table = quoteName(this.database.dialect, this.tableName);
    await this.select(tx, `select ${columns} from ${table} where 1 = 0`).catch((cause: unknown) => {
      if (!isMissingColumn(cause)) throw cause;
      const problem = `The table ${describe(this.tableName)} is not an ${this.kind}.`;
      throw new Error(`${problem} Give ${KINDS[this.kind].option} another name.`, { cause });
    });
  }

  async select(tx: unknown, sql: string, values?: Statement['values']): Promise<ResultRow[]> {
    const rows = await this.execute(tx, statement(sql, values));
    if (Array.isArray(rows) && rows.every((row) => isObject(row) && !Array.isArray(row))) {
      return rows.map(withLowerCaseNames);
    }
    throw new TypeError(
      'For a SELECT, the adapter\'s "query" must give an array with an object for each row, but ' +
        `it gave ${describe(rows, 0)}. Take the rows out of your library's result.`,
    );
  }

  async executeAll(tx: unknown, statements: readonly string[]): Promise<void> {
    for (const sql of statements) await this.execute(tx, statement(sql));
  }

  async execute(tx: unknown, query: Statement): Promise<unknown> {
    try {
      return await this.database.query(tx, query);
    } catch (cause) {
      redactPayload(cause);
      if (isObject(cause)) tablesByError.set(cause, describe(this.tableName));
      const advice = this.adviceFor(cause);
      // Any other error stays as it is, because the adapter may know it as one to retry.
      throw advice === undefined ? cause : new Error(advice, { cause });
    }
  }

  private adviceFor(error: unknown): string | undefined {
    const { option, schema } = KINDS[this.kind];
    const table = `${this.kind}'s table ${describe(this.tableName)}`;
    if (isMissingTable(error)) {
      return (
        `The ${table} is missing. Create it with await outbox.migrate(), or put ${schema} into a ` +
        `migration. If it is outside the search path, give ${option} with its schema.`
      );
    }
    if (isDenied(error)) {
      return (
        `The database denies this role a statement for the ${table}. If that is missing, have ` +
        `another role run ${schema}. Grant this one SELECT, INSERT, UPDATE and DELETE there, ` +
        'with no policy that limits them.'
      );
    }
    if (isWrongBinlogFormat(error)) {
      return "The outbox's relay needs the server's binlog_format to be ROW or MIXED.";
    }
    return undefined;
  }
}

/** A library may change the case of column names. Ours are single words. */
function withLowerCaseNames(row: ResultRow): ResultRow {
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [name.toLowerCase(), value]),
  );
}

/** Reads a text column. It refuses parsed JSON, in which a plugin may have changed keys or values. */
export function toText(value: unknown): string {
  if (ArrayBuffer.isView(value)) return new TextDecoder().decode(value as Uint8Array);
  if (!isObject(value)) return String(value);
  throw new TypeError(
    'The adapter\'s "query" must give text as it is stored, but it gave an object. Run the ' +
      "outbox's statements without the plugin or the setting that parses JSON.",
  );
}
