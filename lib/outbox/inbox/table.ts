import type { Database, Dialect } from '../database';
import { DIALECTS } from '../store/dialects';
import { createTableSql, QueryRunner, quoteName, statement, toText } from '../store/sql';

export const DEFAULT_INBOX_TABLE = 'earshot_inbox';

/** What the option `inbox` takes, beside `true`. */
export interface InboxOptions {
  /** The name of the inbox's table, with or without a schema. The default is `'earshot_inbox'`. */
  table?: string | undefined;
  /** How long the inbox remembers that a job was done, in milliseconds. The default is 30 days. */
  keep?: number | undefined;
}

const DAY_MS = 86_400_000;
/** A century is as good as for ever, and each database can still name a date so long ago. */
const MAX_KEEP_MS = 36_500 * DAY_MS;

/** One DELETE takes few enough rows that its locks are brief. */
const MAX_ROWS_DELETED = 1000;

/** What differs between the dialects' SQL for an inbox. The columns are a stored format. */
interface InboxSql {
  /** The last entry indexes `created_at`, so that the schema is one statement. */
  readonly columns: readonly string[];
  /** Inserts a row unless its id is there. It may have to wait for another transaction's commit. */
  insert(table: string, lockTimeoutMs: number): string;
  /** Reads a row after the INSERT, even if it was committed after this transaction began. */
  selectToken(table: string): string;
  /** An expression for the time so many seconds ago. */
  ago(seconds: number): string;
  deleteOldest(table: string, oldest: string): string;
}

// If one run of a job hangs in its transaction, each retry would otherwise keep a connection too.
// The INSERT sets PostgreSQL's timeout, and the SELECT restores it, which saves two round trips.
function setLockTimeout(timeoutMs: number): string {
  const save = "set_config('earshot.lock_timeout', current_setting('lock_timeout'), true)";
  return `set_config('lock_timeout', case when ${save} <> '' then '${timeoutMs}' end, true) <> ''`;
}
const RESTORE_LOCK_TIMEOUT =
  "set_config('lock_timeout', current_setting('earshot.lock_timeout'), true)";

const INBOX_SQL: Record<Dialect, InboxSql> = {
  postgres: {
    columns: [
      'id text collate "C" primary key',
      'token text not null',
      'created_at timestamptz not null default clock_timestamp()',
      'unique (created_at, id)',
    ],
    insert: (table, lockTimeoutMs) =>
      `insert into ${table} (id, token) select ?, ? where ${setLockTimeout(lockTimeoutMs)} on conflict (id) do nothing`,
    selectToken: (table) =>
      `select token, ${RESTORE_LOCK_TIMEOUT} as setting from ${table} where id = ?`,
    ago: (seconds) => `now() - interval '${seconds} seconds'`,
    deleteOldest: (table, oldest) =>
      `delete from ${table} where id = any(array(select id from ${table} ${oldest} for update skip locked))`,
  },
  mysql: {
    columns: [
      'id varchar(700) character set ascii collate ascii_bin not null primary key',
      'token char(36) character set ascii not null',
      'created_at datetime(3) not null default (utc_timestamp(3))',
      'key (created_at)',
    ],
    // InnoDB limits each wait for a row by itself.
    insert: (table) =>
      `insert into ${table} (id, token) values (?, ?) on duplicate key update token = token`,
    selectToken: (table) => `select token from ${table} where id = ? for update`,
    ago: (seconds) => `utc_timestamp(3) - interval ${seconds} second`,
    // A plain DELETE also locks the first row beyond its range, which a listener may be holding.
    deleteOldest: (table, oldest) =>
      `delete ${table} from (select id from ${table} ${oldest} for update skip locked) as expired ` +
      `straight_join ${table} force index (primary) on ${table}.id = expired.id`,
  },
  sqlite: {
    columns: [
      'id text not null primary key',
      'token text not null',
      "created_at text not null default (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
      'unique (created_at, id)',
    ],
    insert: (table) => `insert into ${table} (id, token) values (?, ?) on conflict (id) do nothing`,
    selectToken: (table) => `select token from ${table} where id = ?`,
    ago: (seconds) => `strftime('%Y-%m-%dT%H:%M:%fZ', 'now', '-${seconds} seconds')`,
    deleteOldest: (table, oldest) =>
      `delete from ${table} where id in (select id from ${table} ${oldest})`,
  },
};

/** Returns the statement that creates an inbox's table. */
export function inboxSchema(dialect: Dialect, tableName: string): string {
  return createTableSql(dialect, tableName, INBOX_SQL[dialect].columns);
}

/** The SQL for the inbox's table. Each method works on the transaction that it is given. */
export class InboxTable {
  private readonly dialect: InboxSql;
  private readonly quotedName: string;
  private readonly queries: QueryRunner;
  private readonly createStatements: readonly string[];
  private readonly keepMs: number;

  constructor(
    database: Database,
    { table = DEFAULT_INBOX_TABLE, keep = 30 * DAY_MS }: InboxOptions,
    /** How long the server lets an INSERT wait for another of the same id. */
    private readonly lockTimeoutMs: number,
  ) {
    const { dialect } = database;
    this.dialect = INBOX_SQL[dialect];
    this.quotedName = quoteName(dialect, table);
    this.queries = new QueryRunner(database, 'inbox', table);
    this.createStatements = [...DIALECTS[dialect].beforeCreating, inboxSchema(dialect, table)];
    this.keepMs = Math.ceil(Math.min(keep, MAX_KEEP_MS));
  }

  exists(tx: unknown): Promise<boolean> {
    return this.queries.tableExists(tx);
  }

  create(tx: unknown): Promise<void> {
    return this.queries.executeAll(tx, this.createStatements);
  }

  /** Throws if the table, or one of its columns, is missing. */
  checkColumns(tx: unknown): Promise<void> {
    return this.queries.checkColumns(tx, 'id, token, created_at');
  }

  /**
   * Inserts the id unless it is there, and tells whether its row has this token. It waits for a
   * transaction that has inserted the id and is still open.
   */
  async claim(tx: unknown, id: string, token: string): Promise<boolean> {
    let storedToken = await this.insertAndRead(tx, id, token);
    // The pruner may have deleted an old row between the INSERT and the SELECT, but only once.
    storedToken ??= await this.insertAndRead(tx, id, token);
    if (storedToken !== undefined) return storedToken === token;
    throw new Error('A row that the inbox stored was not there. No policy may hide its rows.');
  }

  async hasExpiredRows(tx: unknown): Promise<boolean> {
    const sql = `select id from ${this.quotedName} ${this.olderThan(this.keepMs, 1)}`;
    const rows = await this.queries.select(tx, sql);
    return rows.length > 0;
  }

  deleteSomeExpired(tx: unknown): Promise<void> {
    return this.deleteSomeOlderThan(tx, this.keepMs);
  }

  /** Runs the DELETE for an age that no row has. */
  checkCanDelete(tx: unknown): Promise<void> {
    return this.deleteSomeOlderThan(tx, MAX_KEEP_MS);
  }

  private async insertAndRead(tx: unknown, id: string, token: string): Promise<string | undefined> {
    const insert = this.dialect.insert(this.quotedName, this.lockTimeoutMs);
    await this.queries.execute(tx, statement(insert, [id, token]));
    const [row] = await this.queries.select(tx, this.dialect.selectToken(this.quotedName), [id]);
    return row && toText(row.token);
  }

  private async deleteSomeOlderThan(tx: unknown, ageMs: number): Promise<void> {
    const oldest = this.olderThan(ageMs, MAX_ROWS_DELETED);
    await this.queries.execute(tx, statement(this.dialect.deleteOldest(this.quotedName, oldest)));
  }

  private olderThan(ageMs: number, limit: number): string {
    const time = this.dialect.ago(ageMs / 1000);
    return `where created_at < ${time} order by created_at limit ${limit}`;
  }
}
