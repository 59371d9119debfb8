import { sleep } from '../../core/util/async';
import { detached, untraced } from '../detached';
import { Alarm } from '../relay/alarm';
import type { Reporter } from '../relay/reporter';
import type { OwnTransactions } from '../transactions/own-transactions';
import type { Notes } from './notes';

/** Leaves the database, and on SQLite the one connection, to the application in between. */
const BETWEEN_BATCHES = 10;
/** The wait for the first look leaves `migrate` its time. */
const FIRST_LOOK = 1000;
const SWEEPS_BETWEEN_LOOKS = 10;
const MAX_BETWEEN_LOOKS = 60_000;

/** Deletes old notes, a small batch in each transaction. */
export class Pruner {
  private readonly alarm = new Alarm();
  private running: Promise<void> = Promise.resolve();
  private isClosed = false;

  constructor(
    private readonly notes: Notes,
    private readonly own: OwnTransactions,
    private readonly reporter: Reporter,
  ) {}

  /** Prunes now and then, beside a relay that has this `sweep`. */
  start(sweep: number): void {
    const interval = Math.min(sweep * SWEEPS_BETWEEN_LOOKS, MAX_BETWEEN_LOOKS);
    this.running = detached(() => this.run(interval));
  }

  /** Prunes until no old note is left, or for about so many milliseconds. It never rejects. */
  async prune(limit: number): Promise<void> {
    const endAt = performance.now() + limit;
    try {
      while (await detached(() => this.pruneOneBatch())) {
        if (this.isClosed || performance.now() > endAt) return;
        await sleep(BETWEEN_BATCHES);
      }
    } catch (error) {
      this.reporter.reportFailedCleanUp("the inbox's old notes", error);
    }
  }

  /** Resolves after the batch under way. */
  close(): Promise<void> {
    this.isClosed = true;
    this.alarm.ring();
    return this.running;
  }

  private async run(interval: number): Promise<void> {
    await this.alarm.sleep(FIRST_LOOK);
    while (!this.isClosed) {
      await untraced(() => this.prune(Infinity));
      if (!this.isClosed) await this.alarm.sleep(interval);
    }
  }

  /** Tells whether there were any. */
  private async pruneOneBatch(): Promise<boolean> {
    // Two transactions, because on SQLite one that has read can't wait to write.
    const hasOld = await this.own.run((tx) => this.notes.hasOld(tx));
    if (hasOld) await this.own.runLocking((tx) => this.notes.deleteSomeOld(tx));
    return hasOld;
  }
}
