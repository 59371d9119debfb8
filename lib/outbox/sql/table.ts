import { describe } from '../../core/support/describe';
import { isObject } from '../../core/support/values';
import type { Database, Statement } from '../database';
import type { Limits } from './dialects';
import { isDenied, isMissingColumn, isMissingTable, isUnloggable } from './errors';
import { hidePayload } from './hide-payload';
import { MAX_BATCH_ROWS, Statements, type Address, type Insertion } from './statements';

/** What is stored and not yet relayed. */
export interface Backlog {
  /** How many rows. A row holds the jobs of one transaction. */
  readonly rows: number;
  /** When the oldest of them was stored, by the database's clock. */
  readonly oldest: Date | undefined;
}

export interface Row {
  readonly id: number;
  readonly payload: string;
}

/** Some ids in order, whose rows are few and small enough to have in memory at once. */
export interface Listing {
  readonly ids: number[];
  /** Whether other rows may follow. */
  readonly hasMore: boolean;
}

type Fields = Record<string, unknown>;

const MAX_BATCH_BYTES = 2 * 2 ** 20;

/** Runs the outbox's statements on a transaction, reads their results, and explains errors. */
export class Table {
  /** How a message names it. */
  readonly description: string;
  private readonly statements: Statements;
  private readonly insertion: Insertion;

  constructor(
    name: string,
    private readonly database: Database,
  ) {
    this.description = describe(name);
    this.statements = new Statements(database.dialect, name);
    this.insertion = this.statements.insertion();
  }

  get canLockRows(): boolean {
    return this.statements.canLockRows;
  }

  create(tx: unknown): Promise<void> {
    return this.executeAll(tx, this.statements.create());
  }

  /** Throws if the table, or one of its columns, is missing. */
  async checkShape(tx: unknown): Promise<void> {
    await this.select(tx, this.statements.selectNothing()).catch((cause: unknown) => {
      if (!isMissingColumn(cause)) throw cause;
      const message = `The table ${this.description} is not an outbox. Give "table" another name.`;
      throw new Error(message, { cause });
    });
  }

  /** After a failed statement PostgreSQL rolls back at the COMMIT, and few callers notice that. */
  async checkCanCommit(tx: unknown): Promise<void> {
    if (this.database.dialect === 'postgres') await this.connectionId(tx);
  }

  useReadCommitted(tx: unknown): Promise<void> {
    return this.executeAll(tx, this.statements.useReadCommitted());
  }

  setLimits(tx: unknown, limits: Limits): Promise<void> {
    return this.executeAll(tx, this.statements.setLimits(limits));
  }

  restoreLimits(tx: unknown): Promise<void> {
    return this.executeAll(tx, this.statements.restoreLimits());
  }

  /** Where the table's name leads in this transaction. */
  async address(tx: unknown): Promise<Address> {
    const [{ name, place }] = await this.select(tx, this.statements.address());
    return { fullName: toText(name), database: toText(place) };
  }

  async connectionId(tx: unknown): Promise<string> {
    const [{ id }] = await this.select(tx, this.statements.connectionId());
    return String(id);
  }

  /** The ways to insert at an address: one that checks the database, and one that trusts it. */
  insertionsAt(address: Address): Record<'checked' | 'trusting', Insertion> {
    const checked = this.statements.checkedInsertion(address);
    return { checked, trusting: this.statements.insertion(address.fullName) };
  }

  async insert(tx: unknown, payload: string, insertion = this.insertion): Promise<void> {
    await this.execute(tx, insertion(payload));
  }

  /** Lists the rows that come next after an id, and locks them where the database can. */
  async listAfter(tx: unknown, id: number, waitsForLocks: boolean): Promise<Listing> {
    const listed = await this.select(tx, this.statements.listAfter(id, waitsForLocks));
    const ids = idsWithinBudget(listed);
    return { ids, hasMore: ids.length < listed.length || listed.length === MAX_BATCH_ROWS };
  }

  async read(tx: unknown, ids: number[]): Promise<Row[]> {
    if (ids.length === 0) return [];
    const rows = await this.select(tx, this.statements.select(ids));
    return rows.map(({ id, payload }) => ({ id: Number(id), payload: toText(payload) }));
  }

  /** The id of the row with this very payload, if there is one. */
  async find(tx: unknown, payload: string): Promise<number | undefined> {
    const [row] = await this.select(tx, this.statements.selectNewestWith(payload));
    return row && Number(row.id);
  }

  /** The highest id, or 0. */
  async lastId(tx: unknown): Promise<number> {
    const [{ id }] = await this.select(tx, this.statements.lastId());
    return Number(id);
  }

  async rewrite(tx: unknown, { id, payload }: Row): Promise<void> {
    await this.execute(tx, this.statements.rewrite(id, payload));
  }

  async delete(tx: unknown, ids: number[]): Promise<void> {
    if (ids.length > 0) await this.execute(tx, this.statements.delete(ids));
  }

  async backlog(tx: unknown): Promise<Backlog> {
    const [{ total, oldest }] = await this.select(tx, this.statements.backlog());
    const rows = Number(total);
    return { rows, oldest: rows === 0 ? undefined : new Date(Math.round(Number(oldest))) };
  }

  private async select(tx: unknown, statement: Statement): Promise<Fields[]> {
    const rows = await this.execute(tx, statement);
    if (Array.isArray(rows) && rows.every((row) => isObject(row) && !Array.isArray(row))) {
      return rows.map(withPlainNames);
    }
    throw new TypeError(
      'For a SELECT, the adapter\'s "query" must give an array with an object for each row, but ' +
        `it gave ${describe(rows, 0)}. Take the rows out of your library's result.`,
    );
  }

  private async executeAll(tx: unknown, statements: Statement[]): Promise<void> {
    for (const statement of statements) await this.execute(tx, statement);
  }

  private async execute(tx: unknown, statement: Statement): Promise<unknown> {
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
    if (isMissingTable(error)) {
      return (
        `The outbox's table ${this.description} is missing. Create it with ` +
        'await outbox.migrate(), or put Outbox.schema(dialect, table) into a migration. If it ' +
        'is outside the search path, give "table" with its schema.'
      );
    }
    if (isDenied(error)) {
      return (
        `The database denies this role a statement for the outbox's table ${this.description}. ` +
        'If that is missing, have another role run Outbox.schema(dialect, table). Grant ' +
        'this one SELECT, INSERT, UPDATE and DELETE there, with no policy that limits them.'
      );
    }
    if (isUnloggable(error)) {
      return "The outbox's relay needs the server's binlog_format to be ROW or MIXED.";
    }
    return undefined;
  }
}

/** The ids of the first rows whose sizes fit into a batch, and at least one. */
function idsWithinBudget(listed: Fields[]): number[] {
  const ids = [];
  let bytes = 0;
  for (const { id, size } of listed) {
    bytes += Number(size);
    if (bytes > MAX_BATCH_BYTES && ids.length > 0) break;
    ids.push(Number(id));
  }
  return ids;
}

/** A library may change the case of column names. Ours are single words. */
function withPlainNames(row: Fields): Fields {
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [name.toLowerCase(), value]),
  );
}

/** What a plugin has parsed can't be put back: it may have renamed keys, or made dates of text. */
function toText(value: unknown): string {
  if (ArrayBuffer.isView(value)) return new TextDecoder().decode(value as Uint8Array);
  if (!isObject(value)) return String(value);
  throw new TypeError(
    'The adapter\'s "query" must give text as it is stored, but it gave an object. Run the ' +
      "outbox's statements without the plugin or the setting that parses JSON.",
  );
}
