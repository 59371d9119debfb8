import { rule } from '../../core/util/checks';
import { isString } from '../../core/util/values';
import type { Dialect, Statement } from '../database';
import { DIALECTS } from './dialects';

/** The name is the only text of the user's that is written into SQL, so it must be this plain. */
export const TABLE_NAME = rule(
  'a name such as "outbox" or "app.outbox": up to 63 letters, digits and "_", with no digit first',
  (value) => isString(value) && /^[A-Za-z_]\w{0,62}(\.[A-Za-z_]\w{0,62})?$/.test(value),
);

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

export function createTable(dialect: Dialect, table: string, columns: readonly string[]): string {
  const { tableOptions } = DIALECTS[dialect];
  return `create table if not exists ${table} (\n  ${columns.join(',\n  ')}\n)${tableOptions}`;
}
