import { RETRY_DELAY_MS, Sleeper } from '../../core/util/async';
import { nextLoopIteration } from '../../core/util/runtime';
import { detached, untraced } from '../detached';
import type { BatchRelayer, BatchResult } from './batches';
import type { ErrorReporter } from './reporter';

/** The delay of the first sweep, which gives `migrate` time to start, and of an extra sweep. */
const SHORT_SWEEP_DELAY_MS = 1000;
/** Under load this pause gathers the rows of many commits into one batch. */
const PASS_INTERVAL_MS = 10;

/** The time until the next full scan is this many times as long as the last one took. */
const FULL_SCAN_INTERVAL_FACTOR = 100;
const MAX_FULL_SCAN_INTERVAL_MS = 60_000;

/**
 * The loop that decides when rows are relayed. A commit in this process wakes it for a pass over the
 * newest rows, so that old rows don't slow those. A sweep is a pass on a timer, which also finds the
 * rows of other processes, and those that have failed before.
 */
export class Relay {
  private readonly sleeper = new Sleeper();
  private readonly cursor = new SweepCursor();
  private readonly running: Promise<void>;
  private isClosed = false;
  /** Whether it is in a sleep that new rows don't cut short. */
  private isPausing = false;
  /** An id below all the rows committed here since the last pass began, if there are any. */
  private newRowsAfterId: number | undefined;
  /** How many commits here have stored a row since the last pass began. */
  private commitCount = 0;
  /** The calls of `migrate` and `verify` that a pass must wait for. */
  private pendingSetup: Promise<unknown> | undefined;
  /** When the next sweep is due, by `performance.now()`. */
  private nextSweepAt: number;
  /** When to try the rows again that were left because their queue took no jobs, if there are any. */
  private retryAt: number | undefined;

  constructor(
    private readonly batches: BatchRelayer,
    private readonly sweepIntervalMs: number,
    private readonly reporter: ErrorReporter,
  ) {
    this.nextSweepAt = performance.now() + Math.min(sweepIntervalMs, SHORT_SWEEP_DELAY_MS);
    this.running = detached(() => this.run());
  }

  /**
   * Notes the highest id so far, and returns a function that wakes the relay for the rows above it.
   * Call this method before a row is inserted, and the function after the commit.
   */
  prepareWakeUp(): () => void {
    const { highestId } = this.cursor;
    return () => {
      this.newRowsAfterId = Math.min(this.newRowsAfterId ?? highestId, highestId);
      this.commitCount++;
      if (!this.isPausing) this.sleeper.wake();
    };
  }

  /** Begins no pass until this step of the start-up has resolved or rejected. */
  holdPassesUntil(step: Promise<void>): void {
    this.pendingSetup = Promise.allSettled([this.pendingSetup, step]).then(() => undefined);
  }

  /** Resolves when the calls of `migrate` and `verify` that have begun so far have ended. */
  async untilSetUp(): Promise<void> {
    await this.pendingSetup;
  }

  /** Resolves after the batch under way, and one more for the rows committed meanwhile. */
  close(): Promise<void> {
    this.isClosed = true;
    this.sleeper.wake();
    return this.running;
  }

  private get hasNewRows(): boolean {
    return this.newRowsAfterId !== undefined;
  }

  private async run(): Promise<void> {
    for (;;) {
      await this.untilThereIsWork();
      const isLast = this.isClosed;
      if (isLast && !this.hasNewRows) return;
      try {
        await untraced(() => this.runPass());
        if (this.retryAt !== undefined) this.scheduleFullScan(this.retryAt);
        await this.pause(Math.max(PASS_INTERVAL_MS, this.batches.backoffLeftMs));
      } catch (error) {
        this.reporter.reportFailedPass(error);
        if (this.isClosed) return;
        this.scheduleFullScan(0);
        await this.pause(RETRY_DELAY_MS);
      }
      if (isLast) return;
    }
  }

  private async untilThereIsWork(): Promise<void> {
    while (!this.isClosed && !this.hasNewRows) {
      const untilSweep = this.nextSweepAt - performance.now();
      if (untilSweep <= 0) break;
      await this.sleeper.sleep(untilSweep);
    }
    // With a synchronous driver, this loop would otherwise starve the event loop.
    await nextLoopIteration();
    await this.pendingSetup;
  }

  private async runPass(): Promise<void> {
    const { newRowsAfterId, commitCount, cursor } = this;
    this.newRowsAfterId = undefined;
    this.commitCount = 0;
    if (newRowsAfterId !== undefined && performance.now() < this.nextSweepAt) {
      const { rowCount } = await this.relayAllAfter(newRowsAfterId);
      // A missing row was usually taken by an earlier pass. But if the table or its server was
      // replaced, the ids begin again below the cursor, and only a full scan finds those rows.
      if (rowCount < commitCount) this.sweepSoon();
      return;
    }
    const afterId = Math.min(cursor.beginSweep(), newRowsAfterId ?? Infinity);
    if (afterId === 0) this.retryAt = undefined;
    const { longestScanMs } = await this.relayAllAfter(afterId);
    if (afterId === 0) cursor.recordFullScan(longestScanMs);
    this.nextSweepAt = performance.now() + this.sweepIntervalMs;
  }

  private async relayAllAfter(id: number): Promise<{ rowCount: number; longestScanMs: number }> {
    let rowCount = 0;
    let longestScanMs = 0;
    let afterId: number | undefined = id;
    do {
      const result: BatchResult = await this.batches.relayBatch({ afterId, waitForLocks: false });
      if (result.lastId !== undefined) this.cursor.recordId(result.lastId);
      rowCount += result.movedCount + result.failed.length;
      longestScanMs = Math.max(longestScanMs, result.scanMs);
      afterId = result.nextAfterId;
      await this.afterFailures(result);
    } while (afterId !== undefined && !this.isClosed && this.batches.backoffLeftMs === 0);
    return { rowCount, longestScanMs };
  }

  private async afterFailures({ failed, nextAfterId }: BatchResult): Promise<void> {
    const queueFailure = failed.find(({ isQueueError }) => isQueueError);
    if (queueFailure === undefined) return;
    this.retryAt = queueFailure.retryAt ?? this.retryAt;
    if (nextAfterId === undefined) return;
    // An error of an unknown kind causes no backoff, but the queue may refuse every row with it.
    if (queueFailure.retryAt === undefined) await this.pause(RETRY_DELAY_MS);
    await this.relayNewRowsBeyond(nextAfterId);
  }

  /** A long backlog of one queue must not keep the new rows of the others waiting. */
  private async relayNewRowsBeyond(reachedId: number): Promise<void> {
    const { newRowsAfterId } = this;
    if (newRowsAfterId === undefined || newRowsAfterId <= reachedId) return;
    this.newRowsAfterId = undefined;
    await this.relayAllAfter(newRowsAfterId);
  }

  /** Until that time, sweeps look only at recent rows. */
  private scheduleFullScan(time: number): void {
    this.nextSweepAt = Math.min(this.nextSweepAt, time);
    this.cursor.nextFullScanAt = time;
  }

  private sweepSoon(): void {
    const soon = Math.max(performance.now() + SHORT_SWEEP_DELAY_MS, this.cursor.nextFullScanAt);
    this.nextSweepAt = Math.min(this.nextSweepAt, soon);
  }

  private async pause(milliseconds: number): Promise<void> {
    if (this.isClosed) return;
    this.isPausing = true;
    await this.sleeper.sleep(milliseconds);
    this.isPausing = false;
  }
}

/**
 * Tells a sweep where to begin. While a long transaction is open, as in a backup, the database keeps
 * every deleted row, and a full scan from the first id reads them all. So the slower a full scan is,
 * the rarer it becomes. The sweeps in between begin at recent rows.
 */
class SweepCursor {
  /** The highest id seen. A row that is inserted from now on has a higher one. */
  highestId = 0;
  /** When a sweep may next begin at the first id, by `performance.now()`. */
  nextFullScanAt = 0;
  /** `highestId` when the last sweep began. The next sweep starts there, as rows commit out of order. */
  private recentId = 0;
  private lastScanMs = 0;

  /** Returns the id after which a sweep is to begin now. */
  beginSweep(): number {
    const afterId = performance.now() >= this.nextFullScanAt ? 0 : this.recentId;
    this.recentId = this.highestId;
    return afterId;
  }

  recordId(id: number): void {
    this.highestId = Math.max(this.highestId, id);
  }

  recordFullScan(scanMs: number): void {
    // A single slow scan may only have met a busy moment, so the quicker of the last two counts.
    const intervalMs = Math.min(scanMs, this.lastScanMs) * FULL_SCAN_INTERVAL_FACTOR;
    this.lastScanMs = scanMs;
    this.nextFullScanAt = performance.now() + Math.min(intervalMs, MAX_FULL_SCAN_INTERVAL_MS);
  }
}
