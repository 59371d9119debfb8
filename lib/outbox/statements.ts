import { rule } from '../core/support/check';
import { isString } from '../core/support/values';
import type { Dialect, Statement } from './database';
import { DIALECTS, type DialectSql } from './dialects';

export const DEFAULT_TABLE = 'earshot_outbox';

/** The name is the only text of the user's that is written into SQL, so it must be this plain. */
export const TABLE_NAME = rule(
  'a name such as "outbox" or "app.outbox": up to 63 letters, digits and "_", with no digit first',
  (value) => isString(value) && /^[A-Za-z_]\w{0,62}(\.[A-Za-z_]\w{0,62})?$/.test(value),
);

/** All the SQL for one table in one dialect. */
export class Statements {
  private readonly dialect: DialectSql;
  private readonly table: string;
  /** Made once, since it is part of the user's every transaction. */
  private readonly insertion: Statement;

  constructor(dialect: Dialect, tableName: string) {
    this.dialect = DIALECTS[dialect];
    const { quote } = this.dialect;
    const quotedParts = tableName.split('.').map((part) => `${quote}${part}${quote}`);
    this.table = quotedParts.join('.');
    this.insertion = statement(`insert into ${this.table} (payload) values (?)`);
  }

  get schema(): string {
    const { columns, tableOptions } = this.dialect;
    return `create table if not exists ${this.table} (\n  ${columns.join(',\n  ')}\n)${tableOptions}`;
  }

  get canLockRows(): boolean {
    return this.dialect.lockRows !== undefined;
  }

  create(): Statement[] {
    return [...this.dialect.beforeCreating, this.schema].map((sql) => statement(sql));
  }

  selectNothing(): Statement {
    return statement(`select id, payload, created_at from ${this.table} where 1 = 0`);
  }

  insert(payload: string): Statement {
    const { text, sql, strings } = this.insertion;
    return { text, sql, strings, values: [payload] };
  }

  beforeLocking(): Statement[] {
    return this.dialect.beforeLocking.map((sql) => statement(sql));
  }

  /** The ids and sizes of the first rows after an id, which it locks if it can. */
  listAfter(id: number, limit: number): Statement {
    const { size, lockRows = '' } = this.dialect;
    const rows = `from ${this.table} where id > ? order by id limit ${limit}`;
    return statement(`select id, ${size} as size ${rows} ${lockRows}`, [id]);
  }

  select(ids: number[]): Statement {
    const chosen = `id in (${placeholdersFor(ids).join(', ')})`;
    return statement(`select id, payload from ${this.table} where ${chosen} order by id`, ids);
  }

  selectByPayload(payload: string): Statement {
    return statement(`select id from ${this.table} where payload = ?`, [payload]);
  }

  delete(ids: number[]): Statement {
    return statement(this.dialect.deleteByIds(this.table, placeholdersFor(ids)), ids);
  }

  backlog(): Statement {
    return statement(
      `select count(*) as total, ${this.dialect.oldest} as oldest from ${this.table}`,
    );
  }
}

// One parameter for each id, because not every library can pass an array.
function placeholdersFor(ids: number[]): string[] {
  return ids.map(() => '?');
}

function statement(sql: string, values: Statement['values'] = []): Statement {
  const parts = sql.split('?');
  const text = parts.reduce((before, part, index) => `${before}$${index}${part}`);
  const strings = Object.assign([...parts], { raw: parts });
  return { text, sql, strings, values };
}
