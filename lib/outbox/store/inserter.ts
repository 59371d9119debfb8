import { warnOnce, type Logger } from '../../core/util/log';
import { hintsOf, type Database } from '../database';
import { isNullPayload } from './errors';
import type { TableLocator } from './locator';
import type { OutboxTable } from './table';

/** Inserts a row in a user's transaction, and makes sure that it goes where the relay looks. */
export class RowInserter {
  /**
   * The connections that are known to be in the relay's database. They aren't checked again, since
   * that takes a tenth of a small transaction's time.
   */
  private readonly checkedConnections = new WeakSet<object>();

  constructor(
    private readonly database: Database,
    private readonly table: OutboxTable,
    private readonly locator: TableLocator,
    private readonly hasRelay: boolean,
    private readonly logger: Logger | undefined,
  ) {}

  /**
   * Inserts a row. If the transaction is in another database, it throws, unless this outbox has no
   * relay. Then the row is left to a relay of that database, with a warning.
   */
  async insert(tx: any, payload: string): Promise<void> {
    if (this.hasRelay || !(await this.isInOtherDatabase(tx))) {
      return this.insertOrThrow(tx, payload);
    }
    warnOnce(
      `A transaction is in another database than the one in which the outbox verified its table ` +
        `${this.table.description}. Its row stays there until a relay of that database moves it.`,
      this.logger,
    );
    await this.table.insert(tx, payload);
  }

  /** Inserts a row into the relay's table, and throws if the transaction is in another database. */
  async insertOrThrow(tx: any, payload: string): Promise<void> {
    const located = this.locator.located ?? (await this.locator.waitForLookup());
    if (located === undefined) return this.table.insert(tx, payload);

    const { checkedInsert, uncheckedInsert } = located;
    if (this.checkedConnections.has(tx)) return this.table.insert(tx, payload, uncheckedInsert);
    let server;
    try {
      server = await this.table.insertChecked(tx, payload, checkedInsert);
    } catch (cause) {
      if (!isNullPayload(cause)) throw cause;
      void this.locator.locate();
      throw this.otherDatabaseError({ cause });
    }
    if (await this.locator.isOtherServer(server)) throw this.otherDatabaseError();
    const { txIsConnection } = hintsOf(this.database);
    if (txIsConnection && this.locator.hasFound(server)) this.checkedConnections.add(tx);
  }

  private async isInOtherDatabase(tx: any): Promise<boolean> {
    const { located } = this.locator;
    if (located === undefined || this.checkedConnections.has(tx)) return false;
    const { database, server } = await this.table.currentDatabase(tx);
    return database !== located.location.database || this.locator.isOtherServer(server);
  }

  private otherDatabaseError(options?: ErrorOptions): Error {
    return new Error(
      `No relay would find this row: the transaction is in another database than the outbox's ` +
        `table ${this.table.description}. Make an outbox for each database. If each has a ` +
        'relay already, give this outbox the option relay: false.',
      options,
    );
  }
}
