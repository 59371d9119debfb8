import { describe } from '../../core/util/describe';
import { isString } from '../../core/util/values';
import type { Database, Dialect, Statement } from '../database';
import { DIALECTS, type DialectSql, type ServerTimeouts } from './dialects';
import { createTableSql, QueryRunner, quoteName, statement, toText, type ResultRow } from './sql';

export const DEFAULT_TABLE = 'earshot_outbox';

/** Says how much is waiting in the outbox's table to be moved to the queue. */
export interface Backlog {
  /**
   * How many rows are waiting. A row holds the jobs of one transaction, but a very large
   * transaction gets several rows.
   */
  readonly rows: number;
  /** When the oldest row was stored, by the database's clock, or `undefined` if there is none. */
  readonly oldest: Date | undefined;
}

/** One row of the table. `row-format.ts` describes its payload. */
export interface Row {
  readonly id: number;
  readonly payload: string;
}

/** Some ids in order, whose rows are few and small enough to have in memory at once. */
export interface Page {
  readonly ids: number[];
  /** Whether other rows may follow. */
  readonly hasMore: boolean;
}

/** Which database a session is in. */
export interface DatabaseIdentity {
  /** Text that tells the database from the others on its server. */
  readonly database: string;
  /** Text that tells the server from others, or `''` if the dialect has none. */
  readonly server: string;
}

/** Which table a name stands for in one session. */
export interface TableLocation extends DatabaseIdentity {
  /** The table's name with its schema, or `''` if the dialect has no need of that. */
  readonly fullName: string;
}

/** Returns the INSERT of a payload. Its SQL is built once, because every transaction runs it. */
export type InsertBuilder = (payload: string) => Statement;

const MAX_PAGE_ROWS = 500;
const MAX_PAGE_BYTES = 2 * 2 ** 20;

/** A list of ids is padded to one of these lengths, since a library may cache each statement. */
const ID_LIST_LENGTHS = [2, 32, MAX_PAGE_ROWS];
const NO_ID = 0;

/** Returns the statement that creates an outbox's table. */
export function outboxSchema(dialect: Dialect, tableName: string): string {
  return createTableSql(dialect, tableName, DIALECTS[dialect].columns);
}

/** The SQL for the outbox's table. Each method works on the transaction that it is given. */
export class OutboxTable {
  /** How an error message names it. */
  readonly description: string;
  private readonly dialect: DialectSql;
  private readonly quotedName: string;
  private readonly queries: QueryRunner;
  private readonly defaultInsert: InsertBuilder;

  constructor(
    private readonly database: Database,
    private readonly name: string,
  ) {
    this.description = describe(name);
    this.dialect = DIALECTS[database.dialect];
    this.quotedName = quoteName(database.dialect, name);
    this.queries = new QueryRunner(database, 'outbox', name);
    this.defaultInsert = this.prepareInsert('');
  }

  get canLockRows(): boolean {
    return this.dialect.canLockRows;
  }

  exists(tx: unknown): Promise<boolean> {
    return this.queries.tableExists(tx);
  }

  create(tx: unknown): Promise<void> {
    const schema = outboxSchema(this.database.dialect, this.name);
    return this.queries.executeAll(tx, [...this.dialect.beforeCreating, schema]);
  }

  /** Throws if the table, or one of its columns, is missing. */
  checkColumns(tx: unknown): Promise<void> {
    return this.queries.checkColumns(tx, 'id, payload, created_at');
  }

  /** Throws if PostgreSQL has aborted the transaction, in which case any statement fails. */
  async checkCanCommit(tx: unknown): Promise<void> {
    if (this.database.dialect === 'postgres') await this.connectionId(tx);
  }

  useReadCommitted(tx: unknown): Promise<void> {
    return this.queries.executeAll(tx, this.dialect.useReadCommitted);
  }

  setTimeouts(tx: unknown, timeouts: ServerTimeouts): Promise<void> {
    return this.queries.executeAll(tx, this.dialect.setTimeouts(timeouts));
  }

  restoreTimeouts(tx: unknown): Promise<void> {
    return this.queries.executeAll(tx, this.dialect.restoreTimeouts);
  }

  /** Finds which table its name stands for in this transaction. */
  async location(tx: unknown): Promise<TableLocation> {
    const fullName = this.dialect.fullName(this.quotedName);
    const [row] = await this.queries.select(tx, `select ${fullName} as name, ${this.identitySql}`);
    return { fullName: toText(row.name), ...toIdentity(row) };
  }

  /** Finds which database this transaction is in, which needs no table. */
  async currentDatabase(tx: unknown): Promise<DatabaseIdentity> {
    const [row] = await this.queries.select(tx, `select ${this.identitySql}`);
    return toIdentity(row);
  }

  async connectionId(tx: unknown): Promise<string> {
    const [{ id }] = await this.queries.select(tx, `select ${this.dialect.connectionId} as id`);
    return String(id);
  }

  /** Prepares an INSERT into the table of that full name. With `''`, the session finds the table. */
  prepareInsert(fullName: string): InsertBuilder {
    const insert = statement(`insert into ${this.nameFor(fullName)} (payload) values (?)`);
    return (payload) => ({ ...insert, values: [payload] });
  }

  /** Prepares an INSERT into the table at that location, which fails in a database of another name. */
  prepareCheckedInsert({ fullName, database }: TableLocation): InsertBuilder {
    // An adapter needn't give an INSERT's result. So in another database, a NULL makes it fail.
    const isThere = `${this.dialect.database(this.quotedName)} = ?`;
    const values = `values (case when ${isThere} then ? end)`;
    const returning = this.dialect.server ? ` returning ${this.dialect.server} as server` : '';
    const insert = statement(
      `insert into ${this.nameFor(fullName)} (payload) ${values}${returning}`,
    );
    return (payload) => ({ ...insert, values: [database, payload] });
  }

  async insert(tx: unknown, payload: string, buildInsert = this.defaultInsert): Promise<void> {
    await this.queries.execute(tx, buildInsert(payload));
  }

  /** Runs an INSERT of `prepareCheckedInsert`, and returns which server has the row. */
  async insertChecked(tx: unknown, payload: string, buildInsert: InsertBuilder): Promise<string> {
    const rows = await this.queries.execute(tx, buildInsert(payload));
    if (this.dialect.server === undefined) return '';
    // Sequelize wraps the rows in a further array, and a user's adapter may give none.
    const returned: unknown = Array.isArray(rows) ? rows.flat()[0]?.server : undefined;
    return isString(returned) ? returned : (await this.currentDatabase(tx)).server;
  }

  /** Lists the rows that come next after an id, and locks them where the database can. */
  async listAfter(tx: unknown, afterId: number, waitForLocks: boolean): Promise<Page> {
    const lock = waitForLocks ? 'for update' : 'for update skip locked';
    const nextRows = `from ${this.quotedName} where id > ? order by id limit ${MAX_PAGE_ROWS}`;
    const sql = `select id, ${this.dialect.size} as size ${nextRows}`;
    const rows = await this.queries.select(tx, this.canLockRows ? `${sql} ${lock}` : sql, [
      afterId,
    ]);
    const ids = idsThatFitPage(rows);
    return { ids, hasMore: ids.length < rows.length || rows.length === MAX_PAGE_ROWS };
  }

  async read(tx: unknown, ids: number[]): Promise<Row[]> {
    if (ids.length === 0) return [];
    const values = padded(ids);
    const isChosen = `id in (${placeholdersFor(values).join(', ')})`;
    const sql = `select id, payload from ${this.quotedName} where ${isChosen} order by id`;
    const rows = await this.queries.select(tx, sql, values);
    return rows.map(({ id, payload }) => ({ id: Number(id), payload: toText(payload) }));
  }

  /** Finds the id of the newest row that has exactly this payload. */
  async find(tx: unknown, payload: string): Promise<number | undefined> {
    const sql = `select id from ${this.quotedName} where payload = ? order by id desc limit 1`;
    const [row] = await this.queries.select(tx, sql, [payload]);
    return row && Number(row.id);
  }

  /** Finds the highest id, which is 0 if the table is empty. */
  async lastId(tx: unknown): Promise<number> {
    const sql = `select coalesce(max(id), ${NO_ID}) as id from ${this.quotedName}`;
    const [{ id }] = await this.queries.select(tx, sql);
    return Number(id);
  }

  async updatePayload(tx: unknown, { id, payload }: Row): Promise<void> {
    const sql = this.dialect.updatePayload(this.quotedName);
    await this.queries.execute(tx, statement(sql, [payload, id]));
  }

  async delete(tx: unknown, ids: number[]): Promise<void> {
    if (ids.length === 0) return;
    const values = padded(ids);
    const sql = this.dialect.deleteByIds(this.quotedName, placeholdersFor(values));
    await this.queries.execute(tx, statement(sql, values));
  }

  async backlog(tx: unknown): Promise<Backlog> {
    const sql = `select count(*) as total, ${this.dialect.oldest} as oldest from ${this.quotedName}`;
    const [{ total, oldest }] = await this.queries.select(tx, sql);
    const rows = Number(total);
    return { rows, oldest: rows === 0 ? undefined : new Date(Math.round(Number(oldest))) };
  }

  private get identitySql(): string {
    const { server = "''" } = this.dialect;
    return `${this.dialect.database(this.quotedName)} as place, ${server} as server`;
  }

  /** The server has quoted the full name, but a library may take `?`, `$` or `:` for a parameter. */
  private nameFor(fullName: string): string {
    return /^[^?$:]+$/.test(fullName) ? fullName : this.quotedName;
  }
}

function toIdentity({ place, server }: ResultRow): DatabaseIdentity {
  return { database: toText(place), server: toText(server) };
}

/** Returns the ids of the first rows whose sizes fit into a page, and at least one. */
function idsThatFitPage(rows: ResultRow[]): number[] {
  const ids = [];
  let bytes = 0;
  for (const { id, size } of rows) {
    bytes += Number(size);
    if (bytes > MAX_PAGE_BYTES && ids.length > 0) break;
    ids.push(Number(id));
  }
  return ids;
}

function padded(ids: number[]): number[] {
  const length = ID_LIST_LENGTHS.find((each) => each >= ids.length)!;
  return Array.from({ length }, (_, index) => ids[index] ?? NO_ID);
}

// Each id has its own parameter, because not every library can pass an array.
function placeholdersFor(ids: number[]): string[] {
  return ids.map(() => '?');
}
