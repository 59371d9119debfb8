import { describe } from '../../core/util/describe';
import type { Database } from '../database';
import type { Limits } from './dialects';
import { Runner, toText, type Fields } from './runner';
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

const MAX_BATCH_BYTES = 2 * 2 ** 20;

/** The outbox's table. Each method works on the transaction that it is given. */
export class Table {
  /** How a message names it. */
  readonly description: string;
  private readonly runner: Runner;
  private readonly statements: Statements;
  private readonly insertion: Insertion;

  constructor(
    name: string,
    private readonly database: Database,
  ) {
    this.description = describe(name);
    this.runner = new Runner(database, 'outbox', name);
    this.statements = new Statements(database.dialect, name);
    this.insertion = this.statements.insertion();
  }

  get canLockRows(): boolean {
    return this.statements.canLockRows;
  }

  create(tx: unknown): Promise<void> {
    return this.runner.executeAll(tx, this.statements.create());
  }

  /** Throws if the table, or one of its columns, is missing. */
  checkShape(tx: unknown): Promise<void> {
    return this.runner.checkShape(tx, this.statements.selectNothing());
  }

  /** After a failed statement PostgreSQL rolls back at the COMMIT, and few callers notice that. */
  async checkCanCommit(tx: unknown): Promise<void> {
    if (this.database.dialect === 'postgres') await this.connectionId(tx);
  }

  useReadCommitted(tx: unknown): Promise<void> {
    return this.runner.executeAll(tx, this.statements.useReadCommitted());
  }

  setLimits(tx: unknown, limits: Limits): Promise<void> {
    return this.runner.executeAll(tx, this.statements.setLimits(limits));
  }

  restoreLimits(tx: unknown): Promise<void> {
    return this.runner.executeAll(tx, this.statements.restoreLimits());
  }

  /** Where the table's name leads in this transaction. */
  async address(tx: unknown): Promise<Address> {
    const [{ name, place }] = await this.runner.select(tx, this.statements.address());
    return { fullName: toText(name), database: toText(place) };
  }

  /** The database that this transaction is in, as an address names it. */
  async databaseOf(tx: unknown): Promise<string> {
    const [{ place }] = await this.runner.select(tx, this.statements.database());
    return toText(place);
  }

  async connectionId(tx: unknown): Promise<string> {
    const [{ id }] = await this.runner.select(tx, this.statements.connectionId());
    return String(id);
  }

  /** The ways to insert at an address: one that checks the database, and one that trusts it. */
  insertionsAt(address: Address): Record<'checked' | 'trusting', Insertion> {
    const checked = this.statements.checkedInsertion(address);
    return { checked, trusting: this.statements.insertion(address.fullName) };
  }

  async insert(tx: unknown, payload: string, insertion = this.insertion): Promise<void> {
    await this.runner.execute(tx, insertion(payload));
  }

  /** Lists the rows that come next after an id, and locks them where the database can. */
  async listAfter(tx: unknown, id: number, waitsForLocks: boolean): Promise<Listing> {
    const listed = await this.runner.select(tx, this.statements.listAfter(id, waitsForLocks));
    const ids = idsWithinBudget(listed);
    return { ids, hasMore: ids.length < listed.length || listed.length === MAX_BATCH_ROWS };
  }

  async read(tx: unknown, ids: number[]): Promise<Row[]> {
    if (ids.length === 0) return [];
    const rows = await this.runner.select(tx, this.statements.select(ids));
    return rows.map(({ id, payload }) => ({ id: Number(id), payload: toText(payload) }));
  }

  /** The id of the row with this very payload, if there is one. */
  async find(tx: unknown, payload: string): Promise<number | undefined> {
    const [row] = await this.runner.select(tx, this.statements.selectNewestWith(payload));
    return row && Number(row.id);
  }

  /** The highest id, or 0. */
  async lastId(tx: unknown): Promise<number> {
    const [{ id }] = await this.runner.select(tx, this.statements.lastId());
    return Number(id);
  }

  async rewrite(tx: unknown, { id, payload }: Row): Promise<void> {
    await this.runner.execute(tx, this.statements.rewrite(id, payload));
  }

  async delete(tx: unknown, ids: number[]): Promise<void> {
    if (ids.length > 0) await this.runner.execute(tx, this.statements.delete(ids));
  }

  async backlog(tx: unknown): Promise<Backlog> {
    const [{ total, oldest }] = await this.runner.select(tx, this.statements.backlog());
    const rows = Number(total);
    return { rows, oldest: rows === 0 ? undefined : new Date(Math.round(Number(oldest))) };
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
