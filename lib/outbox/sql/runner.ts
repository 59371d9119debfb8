import { describe } from '../../core/util/describe';
import { isObject } from '../../core/util/values';
import type { Database, Statement } from '../database';
import { isDenied, isMissingColumn, isMissingTable, isUnloggable } from './errors';
import { hidePayload } from './hide-payload';

export type Fields = Record<string, unknown>;

/** For each kind of table, the option that names it and the method that gives its statement. */
const KINDS = {
  outbox: { option: '"table"', schema: 'Outbox.schema(dialect, table)' },
  inbox: { option: 'the inbox\'s "table"', schema: 'Outbox.inboxSchema(dialect, table)' },
};

/** Runs one table's statements through the adapter, reads their results, and explains errors. */
export class Runner {
  constructor(
    private readonly database: Database,
    private readonly kind: keyof typeof KINDS,
    private readonly tableName: string,
  ) {}

  /** Runs a statement that names all the table's columns, and throws if one is missing. */
  async checkShape(tx: unknown, statement: Statement): Promise<void> {
    await this.select(tx, statement).catch((cause: unknown) => {
      if (!isMissingColumn(cause)) throw cause;
      const problem = `The table ${describe(this.tableName)} is not an ${this.kind}.`;
      throw new Error(`${problem} Give ${KINDS[this.kind].option} another name.`, { cause });
    });
  }

  async select(tx: unknown, statement: Statement): Promise<Fields[]> {
    const rows = await this.execute(tx, statement);
    if (Array.isArray(rows) && rows.every((row) => isObject(row) && !Array.isArray(row))) {
      return rows.map(withPlainNames);
    }
    throw new TypeError(
      'For a SELECT, the adapter\'s "query" must give an array with an object for each row, but ' +
        `it gave ${describe(rows, 0)}. Take the rows out of your library's result.`,
    );
  }

  async executeAll(tx: unknown, statements: Statement[]): Promise<void> {
    for (const statement of statements) await this.execute(tx, statement);
  }

  async execute(tx: unknown, statement: Statement): Promise<unknown> {
    try {
      return await this.database.query(tx, statement);
    } catch (cause) {
      hidePayload(cause);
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
    if (isUnloggable(error)) {
      return "The outbox's relay needs the server's binlog_format to be ROW or MIXED.";
    }
    return undefined;
  }
}

/** A library may change the case of column names. Ours are single words. */
function withPlainNames(row: Fields): Fields {
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [name.toLowerCase(), value]),
  );
}

/** What a plugin has parsed can't be put back: it may have renamed keys, or made dates of text. */
export function toText(value: unknown): string {
  if (ArrayBuffer.isView(value)) return new TextDecoder().decode(value as Uint8Array);
  if (!isObject(value)) return String(value);
  throw new TypeError(
    'The adapter\'s "query" must give text as it is stored, but it gave an object. Run the ' +
      "outbox's statements without the plugin or the setting that parses JSON.",
  );
}
