/** A step that the database is to finish in time. */
export interface Step {
  /** In milliseconds. */
  readonly limit: number;
  /** The error for a step that took longer. */
  lateError(limit: number): unknown;
  /** Asked now and then. If it is true, the wait so far doesn't count. */
  isExcused?: (() => boolean) | undefined;
}

/** A limit is counted out in parts, so that a process that was blocked loses only one of them. */
const PARTS = 4;

/** Times the steps of one transaction. An adapter can't be cancelled, only no longer waited for. */
export class Deadline {
  /** Rejects when a step has taken too long. */
  readonly missed: Promise<never>;
  private reject!: (error: unknown) => void;
  private miss: { error: unknown } | undefined;
  private step!: Step;
  private isRunning = false;
  private isOver = false;
  /** One timer serves many quick steps. A step that begins while it runs has that part for free. */
  private timer: NodeJS.Timeout | undefined;
  private partsLeft = 0;
  /** Added to each limit. A long transaction may take as long again to commit or roll back. */
  private allowance = 0;

  constructor() {
    this.missed = new Promise((_resolve, reject) => {
      this.reject = reject;
    });
  }

  /** Begins to time a step, in place of the one before. */
  time(step: Step): void {
    if (this.isOver) return;
    this.step = step;
    this.isRunning = true;
    this.partsLeft = this.timer === undefined ? PARTS : PARTS + 1;
    this.timer ??= this.startPart();
  }

  /** Stops the clock for work that isn't the database's. */
  async without<T>(work: () => T): Promise<Awaited<T>> {
    this.isRunning = false;
    const startedAt = performance.now();
    try {
      return await work();
    } finally {
      this.allowance += performance.now() - startedAt;
      this.time(this.step);
    }
  }

  /** Within `without`, times a statement all the same. */
  async again(statement: () => Promise<void>): Promise<void> {
    this.time(this.step);
    await statement();
    this.isRunning = false;
    this.check();
  }

  /** Throws once the caller has had its answer. Nothing may be stored or committed after that. */
  check(): void {
    if (this.miss !== undefined) throw this.miss.error;
    if (this.isOver) throw new Error('The transaction has ended before its work.');
  }

  end(): void {
    this.isOver = true;
    clearTimeout(this.timer);
  }

  private get limit(): number {
    return Math.round(this.step.limit + this.allowance);
  }

  private startPart(): NodeJS.Timeout {
    return setTimeout(() => this.endPart(), this.limit / PARTS);
  }

  private endPart(): void {
    this.timer = undefined;
    if (!this.isRunning) return;
    this.partsLeft = this.step.isExcused?.() ? PARTS : this.partsLeft - 1;
    if (this.partsLeft > 0) this.timer = this.startPart();
    else this.giveUp();
  }

  private giveUp(): void {
    this.miss = { error: this.step.lateError(this.limit) };
    this.end();
    this.reject(this.miss.error);
  }
}
