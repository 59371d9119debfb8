import type { Dialect, Statement } from '../database';
import { DIALECTS, type DialectSql, type Limits } from './dialects';
import { createTable, quoteName, statement } from './statement';

export const DEFAULT_TABLE = 'earshot_outbox';

/** Where a table is. See `DialectSql`. */
export interface Address {
  readonly fullName: string;
  readonly database: string;
}

/** Gives the INSERT of a payload. Its text is made once, being part of the user's every transaction. */
export type Insertion = (payload: string) => Statement;

export const MAX_BATCH_ROWS = 500;

/** A list of ids is padded to one of these lengths, since a library may keep each statement. */
const LIST_LENGTHS = [2, 32, MAX_BATCH_ROWS];
const NO_ID = 0;

/** All the SQL for one table in one dialect. */
export class Statements {
  readonly schema: string;
  private readonly dialect: DialectSql;
  private readonly table: string;

  constructor(dialect: Dialect, tableName: string) {
    this.dialect = DIALECTS[dialect];
    this.table = quoteName(dialect, tableName);
    this.schema = createTable(dialect, this.table, this.dialect.columns);
  }

  get canLockRows(): boolean {
    return this.dialect.canLockRows;
  }

  create(): Statement[] {
    return [...this.dialect.beforeCreating, this.schema].map((sql) => statement(sql));
  }

  selectNothing(): Statement {
    return statement(`select id, payload, created_at from ${this.table} where 1 = 0`);
  }

  /** Inserts into the table of that full name, by default the one that a session finds. */
  insertion(fullName = ''): Insertion {
    const insert = statement(`insert into ${this.nameFor(fullName)} (payload) values (?)`);
    return (payload) => ({ ...insert, values: [payload] });
  }

  /** The same, but it fails in another database. */
  checkedInsertion({ fullName, database }: Address): Insertion {
    // An adapter needn't give an INSERT's result. So in another database, a NULL fails it.
    const isThere = `${this.dialect.database(this.table)} = ?`;
    const insert = statement(
      `insert into ${this.nameFor(fullName)} (payload) values (case when ${isThere} then ? end)`,
    );
    return (payload) => ({ ...insert, values: [database, payload] });
  }

  address(): Statement {
    const { fullName, database } = this.dialect;
    return statement(`select ${fullName(this.table)} as name, ${database(this.table)} as place`);
  }

  database(): Statement {
    return statement(`select ${this.dialect.database(this.table)} as place`);
  }

  connectionId(): Statement {
    return statement(`select ${this.dialect.connectionId} as id`);
  }

  useReadCommitted(): Statement[] {
    return this.dialect.useReadCommitted.map((sql) => statement(sql));
  }

  setLimits(limits: Limits): Statement[] {
    return this.dialect.setLimits(limits).map((sql) => statement(sql));
  }

  restoreLimits(): Statement[] {
    return this.dialect.restoreLimits.map((sql) => statement(sql));
  }

  /** The ids and sizes of the first rows after an id, which it locks if it can. */
  listAfter(id: number, waitsForLocks: boolean): Statement {
    const lock = waitsForLocks ? 'for update' : 'for update skip locked';
    const rows = `from ${this.table} where id > ? order by id limit ${MAX_BATCH_ROWS}`;
    const listing = `select id, ${this.dialect.size} as size ${rows}`;
    return statement(this.canLockRows ? `${listing} ${lock}` : listing, [id]);
  }

  select(ids: number[]): Statement {
    const list = padded(ids);
    const chosen = `id in (${placeholdersFor(list).join(', ')})`;
    return statement(`select id, payload from ${this.table} where ${chosen} order by id`, list);
  }

  selectNewestWith(payload: string): Statement {
    const newest = 'order by id desc limit 1';
    return statement(`select id from ${this.table} where payload = ? ${newest}`, [payload]);
  }

  lastId(): Statement {
    return statement(`select coalesce(max(id), ${NO_ID}) as id from ${this.table}`);
  }

  rewrite(id: number, payload: string): Statement {
    return statement(this.dialect.rewrite(this.table), [payload, id]);
  }

  delete(ids: number[]): Statement {
    const list = padded(ids);
    return statement(this.dialect.deleteByIds(this.table, placeholdersFor(list)), list);
  }

  backlog(): Statement {
    return statement(
      `select count(*) as total, ${this.dialect.oldest} as oldest from ${this.table}`,
    );
  }

  /** The server has quoted the full name, but a library may take these signs for parameters. */
  private nameFor(fullName: string): string {
    return /^[^?$:]+$/.test(fullName) ? fullName : this.table;
  }
}

function padded(ids: number[]): number[] {
  const length = LIST_LENGTHS.find((each) => each >= ids.length)!;
  return Array.from({ length }, (_, index) => ids[index] ?? NO_ID);
}

// One parameter for each id, because not every library can pass an array.
function placeholdersFor(ids: number[]): string[] {
  return ids.map(() => '?');
}
