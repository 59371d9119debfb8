import type { Dialect } from '../database';

/** The timeouts that the server applies to one of the outbox's own transactions. */
export interface ServerTimeouts {
  /** The longest that a statement may take. */
  readonly statementMs: number;
  /** The server must let the transaction be idle for at least this long. */
  readonly idleMs: number;
}

/** What differs between the dialects' SQL. */
export interface DialectSql {
  readonly quote: string;
  readonly columns: readonly string[];
  readonly tableOptions: string;
  /** A SELECT that gives a row if the table exists. The names have no character that needs escaping. */
  findTable(name: string, schema: string | undefined): string;
  /** Keeps other processes from creating the table at the same moment. */
  readonly beforeCreating: readonly string[];
  /** Switches a transaction that has just begun to READ COMMITTED. */
  readonly useReadCommitted: readonly string[];
  setTimeouts(timeouts: ServerTimeouts): string[];
  /** Undoes `setTimeouts`, where its settings would outlast the transaction. */
  readonly restoreTimeouts: readonly string[];
  readonly canLockRows: boolean;
  /** Gives a row another payload, and leaves its id and its age. It takes the payload and the id. */
  updatePayload(table: string): string;
  /** Deletes rows by id, given a `?` for each. */
  deleteByIds(table: string, placeholders: string[]): string;
  /** An expression for the table's name with its schema, which no `search_path` affects, or `''`. */
  fullName(table: string): string;
  /** An expression that tells this database from the others on its server. */
  database(table: string): string;
  /** An expression that tells this server from others, and is the same on its replicas, if any. */
  readonly server: string | undefined;
  /** An expression that tells connections apart. SQLite has only one, and so no expression. */
  readonly connectionId: string | undefined;
  /** An expression for the size of a payload. */
  readonly size: string;
  /** An expression for when the oldest row was made. It is a number, as drivers disagree on dates. */
  readonly oldest: string;
}

/** An arbitrary key, which all releases must share. */
const MIGRATION_LOCK = 1_701_933_683;

/** The SQL of each dialect. The columns are a stored format. */
export const DIALECTS: Record<Dialect, DialectSql> = {
  postgres: {
    quote: '"',
    columns: [
      'id bigint generated always as identity primary key',
      'payload text not null',
      'created_at timestamptz not null default clock_timestamp()',
    ],
    tableOptions: '',
    findTable: findPostgresTable,
    beforeCreating: [`select 1 as locked from pg_advisory_xact_lock(${MIGRATION_LOCK})`],
    // At a higher level, relays would fail each other, and the application's transactions too.
    useReadCommitted: ['set transaction isolation level read committed'],
    setTimeouts: setPostgresTimeouts,
    restoreTimeouts: [],
    canLockRows: true,
    updatePayload: update,
    deleteByIds: deleteWhereIn,
    fullName: (table) =>
      `(pg_identify_object('pg_class'::regclass, '${table}'::regclass, 0)).identity`,
    database: () => 'current_database()',
    server: '(pg_control_system()).system_identifier::text',
    connectionId: 'pg_backend_pid()',
    size: 'octet_length(payload)',
    oldest: 'extract(epoch from min(created_at)) * 1000',
  },
  mysql: {
    quote: '`',
    columns: [
      'id bigint not null auto_increment primary key',
      'payload longtext not null',
      'created_at datetime(3) not null default (utc_timestamp(3))',
    ],
    tableOptions: ' engine = InnoDB',
    findTable: findMysqlTable,
    beforeCreating: [],
    // At the default level the relay would also lock the gap after the last row, and so stall every
    // INSERT. The level can't change within a transaction, so the adapter's is started anew.
    // MySQL can't prepare START TRANSACTION, and some libraries prepare every statement.
    useReadCommitted: [
      'commit',
      'set transaction isolation level read committed',
      'commit and chain',
    ],
    setTimeouts: setMysqlTimeouts,
    restoreTimeouts: [
      'set lock_wait_timeout = @earshot_table_wait, innodb_lock_wait_timeout = @earshot_row_wait',
    ],
    canLockRows: true,
    // Unlike UPDATE, this needs no privilege that the outbox doesn't need anyway.
    updatePayload: (table) =>
      `replace into ${table} (id, payload, created_at) select id, ?, created_at from ${table} where id = ?`,
    deleteByIds: deleteByJoin,
    fullName: () => "''",
    database: (table) => (table.includes('.') ? "''" : 'database()'),
    // The servers of a cluster share their tables, and have no name in common.
    server: undefined,
    connectionId: 'connection_id()',
    size: 'length(payload)',
    oldest: "timestampdiff(microsecond, '1970-01-01', min(created_at)) / 1000",
  },
  sqlite: {
    quote: '"',
    columns: [
      // An id must never come again: a slow relay would delete the new row in place of the old.
      'id integer primary key autoincrement',
      'payload text not null',
      "created_at text not null default (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
    ],
    tableOptions: '',
    findTable: findSqliteTable,
    beforeCreating: [],
    useReadCommitted: [],
    setTimeouts: () => [],
    restoreTimeouts: [],
    canLockRows: false,
    updatePayload: update,
    deleteByIds: deleteWhereIn,
    fullName: () => "''",
    database: () => "(select file from pragma_database_list where name = 'main')",
    server: undefined,
    connectionId: undefined,
    size: 'length(payload)',
    oldest: "(julianday(min(created_at)) - julianday('1970-01-01')) * 86400000",
  },
};

function findPostgresTable(name: string, schema: string | undefined): string {
  const quoted = schema === undefined ? `"${name}"` : `"${schema}"."${name}"`;
  return `select 'yes' as found where to_regclass('${quoted}') is not null`;
}

function findMysqlTable(name: string, schema: string | undefined): string {
  const database = schema === undefined ? 'database()' : `'${schema}'`;
  const isThatTable = `table_schema = ${database} and table_name = '${name}'`;
  return `select 'yes' as found from information_schema.tables where ${isThatTable}`;
}

function findSqliteTable(name: string, schema: string | undefined): string {
  const names = schema === undefined ? `'${name}'` : `'${name}', '${schema}'`;
  return `select 'yes' as found from pragma_table_info(${names})`;
}

/** It never lowers the idle timeout, because with some libraries a lost session ends the process. */
function setPostgresTimeouts({ statementMs, idleMs }: ServerTimeouts): string[] {
  const setting = "'idle_in_transaction_session_timeout'";
  const isShorter = `current_setting(${setting})::interval between '1 ms' and '${idleMs} ms'`;
  return [
    `select set_config('statement_timeout', '${statementMs}', true) as busy, ` +
      `case when ${isShorter} then set_config(${setting}, '${idleMs}', true) end as idle`,
  ];
}

function setMysqlTimeouts({ statementMs }: ServerTimeouts): string[] {
  const seconds = Math.floor(statementMs / 1000);
  return [
    'set @earshot_table_wait = @@lock_wait_timeout, @earshot_row_wait = @@innodb_lock_wait_timeout, ' +
      `lock_wait_timeout = ${seconds}, innodb_lock_wait_timeout = ${seconds}`,
  ];
}

function update(table: string): string {
  return `update ${table} set payload = ? where id = ?`;
}

function deleteWhereIn(table: string, placeholders: string[]): string {
  return `delete from ${table} where id in (${placeholders.join(', ')})`;
}

/** For `id in (...)` MariaDB may scan the table, and wait for each row that another has locked. */
function deleteByJoin(table: string, placeholders: string[]): string {
  const ids = placeholders.map((each) => `select ${each} as id`).join(' union all ');
  const rows = `${table} force index (primary) on ${table}.id = chosen.id`;
  return `delete ${table} from (${ids}) as chosen straight_join ${rows}`;
}
