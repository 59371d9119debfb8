import { describe } from '../core/support/describe';
import { isObject } from '../core/support/values';
import type { Database, Statement } from './database';
import { isMissingColumn, isMissingTable } from './sql-errors';
import { Statements } from './statements';
import type { Transactions } from './transactions';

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

/** Some rows in order of id, few and small enough to have in memory at once. */
export interface Batch {
  readonly rows: readonly Row[];
  /** The id to go on after; `undefined` if no row follows. */
  readonly next: number | undefined;
}

const MAX_BATCH_ROWS = 500;
const MAX_BATCH_BYTES = 2 * 2 ** 20;

/** The outbox's table. A method that takes no `tx` runs transactions of its own. */
export class Table {
  private readonly statements: Statements;

  constructor(
    readonly name: string,
    private readonly database: Database,
    private readonly transactions: Transactions,
  ) {
    this.statements = new Statements(database.dialect, name);
  }

  async insert(tx: unknown, payload: string): Promise<void> {
    await this.execute(tx, this.statements.insert(payload));
  }

  /**
   * Reads the next batch and gives it to `move`, then deletes the rows whose ids that returns.
   * Other relays pass over the batch meanwhile, where the database can lock rows.
   */
  async take(after: number, move: (batch: Batch) => Promise<number[]>): Promise<void> {
    if (this.statements.canLockRows) {
      return this.transactions.run(async (tx) => {
        const batch = await this.readBatch(tx, after);
        await this.delete(tx, await move(batch));
      });
    }
    // No transaction may wait for the queue here, since it would hold up all others.
    const batch = await this.transactions.run((tx) => this.readBatch(tx, after));
    const ids = await move(batch);
    if (ids.length > 0) await this.transactions.run((tx) => this.delete(tx, ids));
  }

  async backlog(): Promise<Backlog> {
    const [{ total, oldest }] = await this.read(this.statements.backlog());
    const rows = Number(total);
    return { rows, oldest: rows === 0 ? undefined : new Date(Math.round(Number(oldest))) };
  }

  /** It looks first, because a user who may not create tables can't even ask to "if not exists". */
  async createIfMissing(): Promise<void> {
    try {
      await this.checkShape();
    } catch (error) {
      if (!isMissingTable(error)) throw error;
      await this.transactions.run(async (tx) => {
        for (const statement of this.statements.create()) await this.database.query(tx, statement);
      });
    }
  }

  /** Throws if the table, or one of its columns, is missing. */
  async checkShape(): Promise<void> {
    await this.read(this.statements.selectNothing()).catch((cause: unknown) => {
      if (!isMissingColumn(cause)) throw cause;
      const table = describe(this.name);
      throw new Error(`The table ${table} is not an outbox. Give "table" another name.`, { cause });
    });
  }

  /** The ids of the rows with this very payload. */
  async find(tx: unknown, payload: string): Promise<number[]> {
    const rows = await this.select(tx, this.statements.selectByPayload(payload));
    return rows.map(({ id }) => Number(id));
  }

  async delete(tx: unknown, ids: number[]): Promise<void> {
    if (ids.length > 0) await this.execute(tx, this.statements.delete(ids));
  }

  private async readBatch(tx: unknown, after: number): Promise<Batch> {
    for (const statement of this.statements.beforeLocking()) await this.execute(tx, statement);
    const listed = await this.select(tx, this.statements.listAfter(after, MAX_BATCH_ROWS));
    if (listed.length === 0) return { rows: [], next: undefined };

    const ids = idsWithinBudget(listed);
    const found = await this.select(tx, this.statements.select(ids));
    const rows = found.map(({ id, payload }) => ({ id: Number(id), payload: String(payload) }));
    const hasMore = ids.length < listed.length || listed.length === MAX_BATCH_ROWS;
    return { rows, next: hasMore ? ids.at(-1) : undefined };
  }

  private read(statement: Statement): Promise<Record<string, unknown>[]> {
    return this.transactions.run((tx) => this.select(tx, statement));
  }

  private async select(tx: unknown, statement: Statement): Promise<Record<string, unknown>[]> {
    const rows = await this.execute(tx, statement);
    if (Array.isArray(rows) && rows.every((row) => isObject(row) && !Array.isArray(row))) {
      return rows;
    }
    throw new TypeError(
      'For a SELECT, the adapter\'s "query" must give an array with an object for each row, but ' +
        `it gave ${describe(rows, 0)}. Take the rows out of your library's result.`,
    );
  }

  // Any other error stays as it is, because the adapter may know it as one to retry.
  private async execute(tx: unknown, statement: Statement): Promise<unknown> {
    try {
      return await this.database.query(tx, statement);
    } catch (cause) {
      if (!isMissingTable(cause)) throw cause;
      throw new Error(
        `The outbox's table ${describe(this.name)} is missing. Create it with ` +
          'await outbox.migrate(), or put Outbox.schema(dialect, table) into a migration. If it ' +
          'is outside the search path, give "table" with its schema.',
        { cause },
      );
    }
  }
}

/** The ids of the first rows whose sizes fit into a batch, and at least one. */
function idsWithinBudget(listed: Record<string, unknown>[]): number[] {
  const ids = [];
  let bytes = 0;
  for (const { id, size } of listed) {
    bytes += Number(size);
    if (bytes > MAX_BATCH_BYTES && ids.length > 0) break;
    ids.push(Number(id));
  }
  return ids;
}
