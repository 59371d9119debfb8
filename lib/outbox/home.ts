import { isDeepStrictEqual } from 'node:util';
import { withTimeout } from '../core/util/async';
import { warnOnce } from '../core/util/log';
import { hintsOf, type Database } from './database';
import { detached } from './detached';
import { isElsewhere } from './sql/errors';
import type { Address, Insertion } from './sql/statements';
import type { Table } from './sql/table';
import type { OwnTransactions } from './transactions/own-transactions';

/** After a look that failed, in milliseconds. */
const BETWEEN_LOOKS = 10_000;
/** A transaction waits no longer for a look, which may need that very transaction's connection. */
const TIME_FOR_LOOK = 1000;

/**
 * Where a relay finds the table: in the schema and the database that the adapter gives outside any
 * request. A transaction may find another of that name, as a tenant's, where no relay looks.
 */
export class Home {
  /** Without a relay here, others may relay any number of places, until `verify` names one. */
  private isWanted: boolean;
  private address: Address | undefined;
  private insertions: Record<'checked' | 'trusting', Insertion> | undefined;
  /** Connections that have passed the check, which takes a tenth of a small transaction's time. */
  private readonly trusted = new WeakSet<object>();
  private looking: Promise<void> | undefined;
  private nextLookAt = 0;

  constructor(
    private readonly database: Database,
    private readonly table: Table,
    private readonly own: OwnTransactions,
    private readonly hasRelay: boolean,
  ) {
    this.isWanted = hasRelay;
  }

  /** Looks for the table unless it is known. Called before a transaction takes its connection. */
  lookIfUnknown(): void {
    if (this.insertions === undefined && performance.now() >= this.nextLookAt) {
      void this.lookAgain();
    }
  }

  /** Looks for the table, which may have moved. It never rejects. */
  lookAgain(): Promise<void> {
    if (!this.isWanted) return Promise.resolve();
    this.nextLookAt = performance.now() + BETWEEN_LOOKS;
    this.looking ??= this.look().finally(() => {
      this.looking = undefined;
    });
    return this.looking;
  }

  /** Looks for the table for `verify`, which runs in its caller's async context. */
  async settle(): Promise<void> {
    if (this.isWanted) return this.lookAgain();
    const [here, home] = [await this.findHere(), await detached(() => this.findHere())];
    this.isWanted = here !== undefined && isDeepStrictEqual(here, home);
    if (this.isWanted) this.remember(here!);
  }

  /**
   * Stores a row on a transaction of the user's. In another database, that throws if the relay is
   * this outbox's own. Otherwise the row is left to a relay of that database, with a warning.
   */
  async insert(tx: any, payload: string): Promise<void> {
    if (this.hasRelay || !(await this.isInOtherDatabase(tx))) return this.insertAtHome(tx, payload);
    warnOnce(
      `A transaction is in another database than the one in which the outbox verified its table ` +
        `${this.table.description}. Its row stays there until a relay of that database moves it.`,
    );
    await this.table.insert(tx, payload);
  }

  /** Stores a row at home on a transaction of the user's, and throws if that can't reach it. */
  async insertAtHome(tx: any, payload: string): Promise<void> {
    if (this.insertions === undefined && this.looking) {
      await withTimeout(TIME_FOR_LOOK, this.looking);
    }
    if (this.insertions === undefined) return this.table.insert(tx, payload);
    if (this.trusted.has(tx)) return this.table.insert(tx, payload, this.insertions.trusting);
    try {
      await this.table.insert(tx, payload, this.insertions.checked);
    } catch (cause) {
      if (!isElsewhere(cause)) throw cause;
      void this.lookAgain();
      throw new Error(
        `No relay would find this row: the transaction is in another database than the outbox's ` +
          `table ${this.table.description}. Make an outbox for each database. If each has a ` +
          'relay already, give this outbox the option relay: false.',
        { cause },
      );
    }
    if (hintsOf(this.database).txIsConnection) this.trusted.add(tx);
  }

  private async look(): Promise<void> {
    const address = await detached(() => this.findHere());
    if (address !== undefined) this.remember(address);
  }

  private remember(address: Address): void {
    this.address = address;
    this.insertions = this.table.insertionsAt(address);
  }

  private async isInOtherDatabase(tx: any): Promise<boolean> {
    if (this.address === undefined || this.trusted.has(tx)) return false;
    return (await this.table.databaseOf(tx)) !== this.address.database;
  }

  // A failure only leaves rows unchecked. If it keeps a relay from them too, the relay reports it.
  private findHere(): Promise<Address | undefined> {
    return this.own.run((tx) => this.table.address(tx)).catch(() => undefined);
  }
}
