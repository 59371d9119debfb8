import { isDeepStrictEqual } from 'node:util';
import { isObject } from '../core/support/values';
import { atMost } from '../core/toolkit/timing';
import { detached } from './detached';
import { isElsewhere } from './sql/errors';
import type { Address } from './sql/statements';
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
  private address: Address | undefined;
  /** Asking for the server is slow, and a tx that comes again is the same connection. */
  private readonly seenOnServer = new WeakSet<object>();
  private looking: Promise<void> | undefined;
  private nextLookAt = 0;

  constructor(
    private readonly table: Table,
    private readonly own: OwnTransactions,
    /** Without a relay here, others may relay any number of places, until `verify` names one. */
    private isWanted: boolean,
  ) {}

  /** Looks for the table unless it is known. Called before a transaction takes its connection. */
  lookIfUnknown(): void {
    if (this.address === undefined && performance.now() >= this.nextLookAt) void this.lookAgain();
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
    if (this.isWanted) this.address = home;
  }

  /** Stores a row on a transaction of the user's, and throws unless that is at home. */
  async insert(tx: unknown, payload: string): Promise<void> {
    if (this.address === undefined && this.looking) await atMost(TIME_FOR_LOOK, this.looking);
    if (this.address === undefined) return this.table.insert(tx, payload);
    const { place, server } = this.address;
    try {
      const isOnServer = this.seenOnServer.has(tx as object);
      await this.table.insert(tx, payload, isOnServer ? { place } : { place, server });
      if (isObject(tx)) this.seenOnServer.add(tx);
    } catch (cause) {
      if (!isElsewhere(cause)) throw cause;
      void this.lookAgain();
      throw new Error(
        `No relay would find this row. The outbox looks for ${this.table.description} in ` +
          `${place}, but this transaction finds it in another schema, database or server. ` +
          'For a schema, give "table" with its own, as in "public.earshot_outbox". For a ' +
          'database, make an outbox for each.',
        { cause },
      );
    }
  }

  private async look(): Promise<void> {
    this.address = (await detached(() => this.findHere())) ?? this.address;
  }

  // A failure only leaves rows unchecked. If it keeps a relay from them too, the relay reports it.
  private findHere(): Promise<Address | undefined> {
    return this.own.run((tx) => this.table.address(tx)).catch(() => undefined);
  }
}
