import type { Dialect, Statement } from '../database';
import { DIALECTS } from '../sql/dialects';
import { createTable, quoteName, statement } from '../sql/statement';

export const DEFAULT_INBOX_TABLE = 'earshot_inbox';

/** Few enough that their locks are brief. */
const NOTES_IN_BATCH = 1000;

/** What differs between the dialects' SQL for notes. The columns are a stored format. */
interface InboxSql {
  /** The last gives `created_at` an index, within the one statement. */
  readonly columns: readonly string[];
  /** Adds a note unless its id is there. It may wait so many milliseconds for another's commit. */
  note(table: string, limit: number): string;
  /** Follows that, and sees what was committed after the transaction began. */
  selectToken(table: string): string;
  /** The time so many seconds ago. */
  ago(seconds: number): string;
  deleteOldest(table: string, oldest: string): string;
}

// If one copy of a job hangs in its transaction, each retry would otherwise keep a connection too.
function limitLockWait(limit: number): string {
  const save = "set_config('earshot.lock_timeout', current_setting('lock_timeout'), true)";
  return `set_config('lock_timeout', case when ${save} <> '' then '${limit}' end, true) <> ''`;
}
const RESTORE_LOCK_WAIT =
  "set_config('lock_timeout', current_setting('earshot.lock_timeout'), true)";

const INBOX_SQL: Record<Dialect, InboxSql> = {
  postgres: {
    columns: [
      'id text collate "C" primary key',
      'token text not null',
      'created_at timestamptz not null default clock_timestamp()',
      'unique (created_at, id)',
    ],
    note: (table, limit) =>
      `insert into ${table} (id, token) select ?, ? where ${limitLockWait(limit)} on conflict (id) do nothing`,
    selectToken: (table) =>
      `select token, ${RESTORE_LOCK_WAIT} as setting from ${table} where id = ?`,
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
    note: (table) =>
      `insert into ${table} (id, token) values (?, ?) on duplicate key update token = token`,
    selectToken: (table) => `select token from ${table} where id = ? for update`,
    ago: (seconds) => `utc_timestamp(3) - interval ${seconds} second`,
    deleteOldest: (table, oldest) => `delete from ${table} ${oldest}`,
  },
  sqlite: {
    columns: [
      'id text not null primary key',
      'token text not null',
      "created_at text not null default (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
      'unique (created_at, id)',
    ],
    note: (table) => `insert into ${table} (id, token) values (?, ?) on conflict (id) do nothing`,
    selectToken: (table) => `select token from ${table} where id = ?`,
    ago: (seconds) => `strftime('%Y-%m-%dT%H:%M:%fZ', 'now', '-${seconds} seconds')`,
    deleteOldest: (table, oldest) =>
      `delete from ${table} where id in (select id from ${table} ${oldest})`,
  },
};

/** All the SQL for one table of notes in one dialect. */
export class InboxStatements {
  readonly schema: string;
  private readonly sql: InboxSql;
  private readonly table: string;

  constructor(
    private readonly dialect: Dialect,
    tableName: string,
  ) {
    this.sql = INBOX_SQL[dialect];
    this.table = quoteName(dialect, tableName);
    this.schema = createTable(dialect, this.table, this.sql.columns);
  }

  create(): Statement[] {
    return [...DIALECTS[this.dialect].beforeCreating, this.schema].map((sql) => statement(sql));
  }

  selectNothing(): Statement {
    return statement(`select id, token, created_at from ${this.table} where 1 = 0`);
  }

  note(id: string, token: string, limit: number): Statement {
    return statement(this.sql.note(this.table, limit), [id, token]);
  }

  selectToken(id: string): Statement {
    return statement(this.sql.selectToken(this.table), [id]);
  }

  selectOneOlderThan(milliseconds: number): Statement {
    return statement(`select id from ${this.table} ${this.olderThan(milliseconds, 1)}`);
  }

  deleteSomeOlderThan(milliseconds: number): Statement {
    const oldest = this.olderThan(milliseconds, NOTES_IN_BATCH);
    return statement(this.sql.deleteOldest(this.table, oldest));
  }

  private olderThan(milliseconds: number, limit: number): string {
    const time = this.sql.ago(milliseconds / 1000);
    return `where created_at < ${time} order by created_at limit ${limit}`;
  }
}
