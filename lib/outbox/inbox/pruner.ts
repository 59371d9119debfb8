import { sleep, Sleeper } from '../../core/util/async';
import { detached, untraced } from '../detached';
import type { ErrorReporter } from '../relay/reporter';
import type { TransactionRunner } from '../runner';
import type { InboxTable } from './table';

/** This pause leaves the database, and on SQLite its one connection, to the application. */
const BATCH_INTERVAL_MS = 10;
/** This delay gives the application time to call `migrate`. */
const FIRST_RUN_DELAY_MS = 1000;
/** It runs once in so many of the relay's sweeps. */
const SWEEPS_PER_RUN = 10;
const MAX_INTERVAL_MS = 60_000;

/** Deletes the inbox's expired rows, a small batch in each transaction. */
export class Pruner {
  private readonly sleeper = new Sleeper();
  private running: Promise<void> = Promise.resolve();
  private isClosed = false;

  constructor(
    private readonly table: InboxTable,
    private readonly runner: TransactionRunner,
    private readonly reporter: ErrorReporter,
  ) {}

  /** Starts to prune on a timer. It first awaits `untilSetUp`, since the table may not exist yet. */
  start(sweepIntervalMs: number, untilSetUp: () => Promise<void>): void {
    const interval = Math.min(sweepIntervalMs * SWEEPS_PER_RUN, MAX_INTERVAL_MS);
    this.running = detached(() => this.run(interval, untilSetUp));
  }

  /** Prunes until no expired row is left, or for about that long. It never rejects. */
  async prune(maxDurationMs: number): Promise<void> {
    const endAt = performance.now() + maxDurationMs;
    try {
      while (await detached(() => this.pruneOneBatch())) {
        if (this.isClosed || performance.now() > endAt) return;
        await sleep(BATCH_INTERVAL_MS);
      }
    } catch (error) {
      this.reporter.reportFailedCleanUp("the inbox's old rows", error);
    }
  }

  /** Resolves after the batch under way. */
  close(): Promise<void> {
    this.isClosed = true;
    this.sleeper.wake();
    return this.running;
  }

  private async run(interval: number, untilSetUp: () => Promise<void>): Promise<void> {
    await this.sleeper.sleep(FIRST_RUN_DELAY_MS);
    await untilSetUp();
    while (!this.isClosed) {
      await untraced(() => this.prune(Infinity));
      if (!this.isClosed) await this.sleeper.sleep(interval);
    }
  }

  /** Resolves with whether there were expired rows. */
  private async pruneOneBatch(): Promise<boolean> {
    // It takes two transactions, because on SQLite one that has read can't wait for the write lock.
    const hasExpired = await this.runner.run((tx) => this.table.hasExpiredRows(tx));
    if (hasExpired) await this.runner.runReadCommitted((tx) => this.table.deleteSomeExpired(tx));
    return hasExpired;
  }
}
