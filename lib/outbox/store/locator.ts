import { isDeepStrictEqual } from 'node:util';
import { withTimeout } from '../../core/util/async';
import { warnOnce, type Logger } from '../../core/util/log';
import { detached } from '../detached';
import type { TransactionRunner } from '../runner';
import type { InsertBuilder, OutboxTable, TableLocation } from './table';

/** How long to wait after a lookup that has failed. */
const LOOKUP_RETRY_MS = 10_000;
/** A transaction waits no longer for a lookup, which may need that very transaction's connection. */
const LOOKUP_WAIT_MS = 1000;

/** The relay's table, and two INSERTs into it, of which one checks the database first. */
export interface LocatedTable {
  readonly location: TableLocation;
  readonly checkedInsert: InsertBuilder;
  readonly uncheckedInsert: InsertBuilder;
}

/**
 * Finds the table that the relay reads: the one in the schema and database that the adapter gives
 * outside any request. A user's transaction may see another table of that name, such as a tenant's,
 * which no relay reads.
 */
export class TableLocator {
  /** It is `undefined` until a lookup has succeeded. */
  located: LocatedTable | undefined;
  /** Without a relay here, other processes may relay any table. Only `verify` then picks one. */
  private isEnabled: boolean;
  /** Each server that a lookup has reached. During a switch, a pool has connections to two. */
  private readonly servers = new Set<string>();
  private lookup: Promise<void> | undefined;
  /** Resolves when the lookup under way has ended, or has been waited for long enough. */
  private lookupWait: Promise<void> | undefined;
  private nextLookupAt = 0;

  constructor(
    private readonly table: OutboxTable,
    private readonly runner: TransactionRunner,
    hasRelay: boolean,
    private readonly logger: Logger | undefined,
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
      this.lookupWait = undefined;
    });
    return this.lookup;
  }

  /** Looks the table up. Without a relay, the result is kept only if the caller sees the same table. */
  async locateForVerify(): Promise<void> {
    if (this.isEnabled) return this.locate();
    const inCallersContext = await this.findLocation();
    const outsideRequests = await detached(() => this.findLocation());
    if (inCallersContext === undefined) return;
    this.isEnabled = isDeepStrictEqual(inCallersContext, outsideRequests);
    if (this.isEnabled) this.remember(inCallersContext);
  }

  /** Waits briefly for the lookup under way, if there is one. Gives the table if it is then known. */
  async waitForLookup(): Promise<LocatedTable | undefined> {
    if (this.lookup !== undefined) this.lookupWait ??= withTimeout(LOOKUP_WAIT_MS, this.lookup);
    await this.lookupWait;
    return this.located;
  }

  /** Whether a lookup has found the relay's table on that server. */
  hasFound(server: string): boolean {
    return this.servers.has(server);
  }

  /**
   * Tells whether the relay can't read from that server. For an unknown one it looks the table up
   * again, since the server behind the pool may have been replaced, as in a blue-green switch.
   */
  async isOtherServer(server: string): Promise<boolean> {
    if (this.hasFound(server)) return false;
    const lookup = this.locate();
    await this.waitForLookup();
    if (this.lookup !== lookup) return !this.hasFound(server);
    // The lookup has no connection yet. Most likely the transactions that wait for it have filled its
    // pool, and then they are on its server. A transaction on another server has another pool.
    void lookup.then(() => this.warnIfNotFound(server));
    return false;
  }

  private warnIfNotFound(server: string): void {
    if (this.hasFound(server)) return;
    warnOnce(
      `A row was stored on another server than the outbox's table ${this.table.description}, as it ` +
        'seems. If so, the row stays there until a relay of that database moves it.',
      this.logger,
    );
  }

  private async lookUp(): Promise<void> {
    const location = await detached(() => this.findLocation());
    if (location !== undefined) this.remember(location);
  }

  private remember(location: TableLocation): void {
    const checkedInsert = this.table.prepareCheckedInsert(location);
    const uncheckedInsert = this.table.prepareInsert(location.fullName);
    this.servers.add(location.server);
    this.located = { location, checkedInsert, uncheckedInsert };
  }

  // A failure only leaves rows unchecked. If it also stops the relay, the relay reports it.
  private findLocation(): Promise<TableLocation | undefined> {
    return this.runner.run((tx) => this.table.location(tx)).catch(() => undefined);
  }
}
