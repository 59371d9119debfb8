import type { QueueParts } from '../../bullmq/for-outbox';
import { MAX_TIMEOUT } from '../../core/support/check';
import { nextTurn } from '../../core/support/runtime';
import { atMost, RETRY_DELAY } from '../../core/toolkit/timing';
import { detached } from '../detached';
import type { Table } from '../table';
import { Alarm } from './alarm';
import { moveBatch, type Move } from './move-batch';
import type { Reporter } from './reporter';

/** The longest wait for the first sweep, which leaves `migrate` time to create the table. */
const FIRST_SWEEP = 1000;
/** Under load this gathers the rows of many commits, in place of a transaction for each. */
const BETWEEN_PASSES = 10;
/** A batch waits for the queue a few times at most. After so many timeouts, it has hung. */
const TIMEOUTS_IN_BATCH = 4;
const MIN_BATCH_TIME = 3000;

/**
 * Moves rows to the queue, one pass at a time. A sweep is a pass over the whole table. The pass
 * after a commit starts past the rows that can't be relayed, so that they don't slow it.
 */
export class Relay {
  private readonly alarm = new Alarm();
  private readonly running: Promise<void>;
  private isClosed = false;
  /** Whether it is in a wait that new rows don't cut short. */
  private isPausing = false;
  /** Whether a row was committed here since the last pass began. */
  private hasNewRows = false;
  private lastKeptId = 0;
  private migration: Promise<unknown> | undefined;
  /** When the next sweep is due, by `performance.now()`. */
  private sweepAt: number;

  constructor(
    private readonly table: Table,
    private readonly queue: QueueParts,
    private readonly sweep: number,
    private readonly reporter: Reporter,
  ) {
    this.sweepAt = performance.now() + Math.min(sweep, FIRST_SWEEP);
    this.running = detached(() => this.run());
  }

  /** Tells it that a row has been committed. */
  wake(): void {
    this.hasNewRows = true;
    if (!this.isPausing) this.alarm.ring();
  }

  /** Begins no pass until the table has been created, or that has failed. */
  waitFor(migration: Promise<void>): void {
    this.migration = Promise.allSettled([migration]);
  }

  /** Resolves after the batch under way, and one more for the rows committed meanwhile. */
  close(): Promise<void> {
    this.isClosed = true;
    this.alarm.ring();
    return this.running;
  }

  private async run(): Promise<void> {
    for (;;) {
      await this.untilThereIsWork();
      const isLast = this.isClosed;
      if (isLast && !this.hasNewRows) return;
      try {
        await this.pass();
        await this.pause(BETWEEN_PASSES);
      } catch (error) {
        this.reporter.reportFailure(error);
        if (this.isClosed) return;
        this.sweepAt = 0;
        await this.pause(RETRY_DELAY);
      }
      if (isLast) return;
    }
  }

  private async untilThereIsWork(): Promise<void> {
    while (!this.isClosed && !this.hasNewRows) {
      const untilSweep = this.sweepAt - performance.now();
      if (untilSweep <= 0) break;
      await this.alarm.sleep(untilSweep);
    }
    // A synchronous driver would otherwise leave the rest of the process no turn.
    await nextTurn();
    await this.migration;
  }

  private async pass(): Promise<void> {
    const isSweep = performance.now() >= this.sweepAt;
    this.hasNewRows = false;
    if (isSweep) this.lastKeptId = 0;

    let after: number | undefined = this.lastKeptId;
    do {
      const { movedCount, kept, next }: Move = await this.moveInTime(after);
      if (kept.length > 0) this.reporter.reportKept(kept);
      this.lastKeptId = Math.max(this.lastKeptId, ...kept.map(({ id }) => id));
      // A server that is full refuses every row. It mustn't be offered a whole backlog at once.
      const isAllRefused = movedCount === 0 && kept.some(({ wasRefused }) => wasRefused);
      if (isAllRefused && next !== undefined) await this.pause(RETRY_DELAY);
      after = next;
    } while (after !== undefined && !this.isClosed);

    if (isSweep) this.sweepAt = performance.now() + this.sweep;
  }

  /** A link to the database may go silent, and few drivers notice. The next try takes another. */
  private async moveInTime(after: number): Promise<Move> {
    const wanted = Math.max(TIMEOUTS_IN_BATCH * this.queue.timeout, MIN_BATCH_TIME);
    const limit = Math.min(wanted, MAX_TIMEOUT);
    const moving = moveBatch(this.table, this.queue, after);
    const move = await atMost(limit, moving);
    if (move !== undefined) return move;
    moving.catch((error: unknown) => this.reporter.reportFailure(error));
    throw new Error(`the database gave no answer within ${limit} ms`);
  }

  private async pause(milliseconds: number): Promise<void> {
    if (this.isClosed) return;
    this.isPausing = true;
    await this.alarm.sleep(milliseconds);
    this.isPausing = false;
  }
}
