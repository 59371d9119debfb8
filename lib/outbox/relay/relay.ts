import { RETRY_DELAY_MS } from '../../core/util/async';
import { nextLoopIteration } from '../../core/util/runtime';
import { detached, untraced } from '../detached';
import { Alarm } from './alarm';
import { Cursor } from './cursor';
import type { Move, Mover } from './mover';
import type { Reporter } from './reporter';

/** The longest wait for a sweep that is wanted. At the start it leaves `migrate` its time. */
const SOON = 1000;
/** Under load this gathers the rows of many commits, in place of a transaction for each. */
const BETWEEN_PASSES = 10;

/**
 * Moves rows to the queue, one pass at a time. The pass after a commit begins at that commit's row,
 * so that old rows don't slow it. A sweep is a pass for all other rows.
 */
export class Relay {
  private readonly alarm = new Alarm();
  private readonly cursor = new Cursor();
  private readonly running: Promise<void>;
  private isClosed = false;
  /** Whether it is in a wait that new rows don't cut short. */
  private isPausing = false;
  /** An id below all the rows committed here since the last pass began; `undefined` if none was. */
  private newRowsAfter: number | undefined;
  private setUp: Promise<unknown> | undefined;
  /** When the next sweep is due, by `performance.now()`. */
  private sweepAt: number;

  constructor(
    private readonly mover: Mover,
    private readonly sweep: number,
    private readonly reporter: Reporter,
  ) {
    this.sweepAt = performance.now() + Math.min(sweep, SOON);
    this.running = detached(() => this.run());
  }

  /** Call it before a row is inserted, and what it returns when that row has been committed. */
  expectRow(): () => void {
    const { highest } = this.cursor;
    return () => {
      this.newRowsAfter = Math.min(this.newRowsAfter ?? highest, highest);
      if (!this.isPausing) this.alarm.ring();
    };
  }

  /** Begins no pass until this step of the start-up has ended, however it does. */
  waitFor(step: Promise<void>): void {
    this.setUp = Promise.allSettled([this.setUp, step]).then(() => undefined);
  }

  /** Resolves after the batch under way, and one more for the rows committed meanwhile. */
  close(): Promise<void> {
    this.isClosed = true;
    this.alarm.ring();
    return this.running;
  }

  private get hasNewRows(): boolean {
    return this.newRowsAfter !== undefined;
  }

  private async run(): Promise<void> {
    for (;;) {
      await this.untilThereIsWork();
      const isLast = this.isClosed;
      if (isLast && !this.hasNewRows) return;
      try {
        await untraced(() => this.pass());
        await this.pause(BETWEEN_PASSES);
      } catch (error) {
        this.reporter.reportFailure(error);
        if (this.isClosed) return;
        this.sweepAt = 0;
        this.cursor.fullSweepAt = 0;
        await this.pause(RETRY_DELAY_MS);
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
    await nextLoopIteration();
    await this.setUp;
  }

  private async pass(): Promise<void> {
    const { newRowsAfter, cursor } = this;
    this.newRowsAfter = undefined;
    if (newRowsAfter !== undefined && performance.now() < this.sweepAt) {
      const { isEmpty } = await this.moveAllAfter(newRowsAfter);
      // An earlier pass may have moved them. But ids also begin again, in a table that is made anew.
      if (isEmpty) this.sweepSoon();
      return;
    }
    const start = Math.min(cursor.beginSweep(), newRowsAfter ?? Infinity);
    const { searchTime } = await this.moveAllAfter(start);
    if (start === 0) cursor.noteFullSweep(searchTime);
    this.sweepAt = performance.now() + this.sweep;
  }

  /** Gives whether it found no row, and the time of its longest search. */
  private async moveAllAfter(start: number): Promise<{ isEmpty: boolean; searchTime: number }> {
    let isEmpty = true;
    let searchTime = 0;
    let after: number | undefined = start;
    do {
      const move: Move = await this.mover.moveAfter(after);
      if (move.lastId !== undefined) this.cursor.noteSeen(move.lastId);
      isEmpty &&= move.lastId === undefined;
      searchTime = Math.max(searchTime, move.searchTime);
      // A server that is full refuses every row. It mustn't be offered a whole backlog at once.
      const isQueueFailing = move.kept.some(({ isOfQueue }) => isOfQueue);
      if (isQueueFailing && move.next !== undefined) await this.pause(RETRY_DELAY_MS);
      after = move.next;
    } while (after !== undefined && !this.isClosed);
    return { isEmpty, searchTime };
  }

  private sweepSoon(): void {
    const soon = Math.max(performance.now() + SOON, this.cursor.fullSweepAt);
    this.sweepAt = Math.min(this.sweepAt, soon);
  }

  private async pause(milliseconds: number): Promise<void> {
    if (this.isClosed) return;
    this.isPausing = true;
    await this.alarm.sleep(milliseconds);
    this.isPausing = false;
  }
}
