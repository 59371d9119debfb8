import { isDeepStrictEqual } from 'node:util';
import { withTimeout } from '../../core/util/async';
import { warnOnce } from '../../core/util/log';
import { hintsOf, type Database } from '../database';
import { detached } from '../detached';
import type { TransactionRunner } from '../runner';
import { isNullPayload } from './errors';
import type { InsertBuilder, OutboxTable, TableLocation } from './table';

/** How long to wait after a lookup that has failed. */
const LOOKUP_RETRY_MS = 10_000;
/** A transaction waits no longer for a lookup, which may need that very transaction's connection. */
const LOOKUP_WAIT_MS = 1000;

/** The relay's table, and two INSERTs into it, of which one checks the database first. */
interface LocatedTable {
  readonly location: TableLocation;
  readonly checkedInsert: InsertBuilder;
  readonly uncheckedInsert: InsertBuilder;
}

/**
 * Makes sure that rows go into the table that the relay reads: the one in the schema and database
 * that the adapter gives outside any request. A user's transaction may see another table of that
 * name, such as a tenant's, which no relay reads.
 */
export class TableLocator {
  /** Without a relay here, other processes may relay any table. Only `verify` then picks one. */
  private isEnabled: boolean;
  private located: LocatedTable | undefined;
  /** The connections that have passed the check, which takes a tenth of a small transaction's time. */
  private readonly checkedConnections = new WeakSet<object>();
  private lookup: Promise<void> | undefined;
  private nextLookupAt = 0;

  constructor(
    private readonly database: Database,
    private readonly table: OutboxTable,
    private readonly runner: TransactionRunner,
    private readonly hasRelay: boolean,
  ) {
    this.isEnabled = hasRelay;
  }

  /** Starts a lookup if the table is unknown. Call it before a transaction takes its connection. */
  locateIfUnknown(): void {
    if (this.located === undefined && performance.now() >= this.nextLookupAt) void this.locate();
  }

  /** Looks the table up, since it may have moved. It never rejects. */
  locate(): Promise<void> {
    if (!this.isEnabled) return Promise.resolve();
    this.nextLookupAt = performance.now() + LOOKUP_RETRY_MS;
    this.lookup ??= this.lookUp().finally(() => {
      this.lookup = undefined;
    });
    return this.lookup;
  }

  /** Looks the table up. Without a relay, it keeps it only if the caller's context sees it too. */
  async locateForVerify(): Promise<void> {
    if (this.isEnabled) return this.locate();
    const inCallersContext = await this.findLocation();
    const outsideRequests = await detached(() => this.findLocation());
    if (inCallersContext === undefined) return;
    this.isEnabled = isDeepStrictEqual(inCallersContext, outsideRequests);
    if (this.isEnabled) this.remember(inCallersContext);
  }

  /**
   * Inserts a row in a user's transaction. If that is in another database, it throws, unless this
   * outbox has no relay. Then the row is left to a relay of that database, with a warning.
   */
  async insert(tx: any, payload: string): Promise<void> {
    if (this.hasRelay || !(await this.isInOtherDatabase(tx))) {
      return this.insertOrThrow(tx, payload);
    }
    warnOnce(
      `A transaction is in another database than the one in which the outbox verified its table ` +
        `${this.table.description}. Its row stays there until a relay of that database moves it.`,
    );
    await this.table.insert(tx, payload);
  }

  /** Inserts a row into the relay's table, and throws if the transaction is in another database. */
  async insertOrThrow(tx: any, payload: string): Promise<void> {
    if (this.located === undefined && this.lookup) await withTimeout(LOOKUP_WAIT_MS, this.lookup);
    if (this.located === undefined) return this.table.insert(tx, payload);

    const { checkedInsert, uncheckedInsert } = this.located;
    if (this.checkedConnections.has(tx)) return this.table.insert(tx, payload, uncheckedInsert);
    try {
      await this.table.insert(tx, payload, checkedInsert);
    } catch (cause) {
      if (!isNullPayload(cause)) throw cause;
      void this.locate();
      throw new Error(
        `No relay would find this row: the transaction is in another database than the outbox's ` +
          `table ${this.table.description}. Make an outbox for each database. If each has a ` +
          'relay already, give this outbox the option relay: false.',
        { cause },
      );
    }
    if (hintsOf(this.database).txIsConnection) this.checkedConnections.add(tx);
  }

  private async lookUp(): Promise<void> {
    const location = await detached(() => this.findLocation());
    if (location !== undefined) this.remember(location);
  }

  private remember(location: TableLocation): void {
    const checkedInsert = this.table.prepareCheckedInsert(location);
    const uncheckedInsert = this.table.prepareInsert(location.fullName);
    this.located = { location, checkedInsert, uncheckedInsert };
  }

  private async isInOtherDatabase(tx: any): Promise<boolean> {
    if (this.located === undefined || this.checkedConnections.has(tx)) return false;
    return (await this.table.currentDatabase(tx)) !== this.located.location.database;
  }

  // A failure only leaves rows unchecked. If it also stops the relay, the relay reports it.
  private findLocation(): Promise<TableLocation | undefined> {
    return this.runner.run((tx) => this.table.location(tx)).catch(() => undefined);
  }
}
