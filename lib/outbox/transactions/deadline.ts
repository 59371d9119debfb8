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
  private step: Step | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isOver = false;
  /** Added to each limit. A long transaction may take as long again to commit or roll back. */
  private allowance = 0;

  constructor() {
    this.missed = new Promise((_resolve, reject) => {
      this.reject = reject;
    });
  }

  /** Begins to time a step, in place of the one before. */
  time(step: Step): void {
    this.step = step;
    this.countDown(step, PARTS);
  }

  /** Stops the clock for work that isn't the database's. */
  async without<T>(work: () => T): Promise<Awaited<T>> {
    clearTimeout(this.timer);
    const startedAt = performance.now();
    try {
      return await work();
    } finally {
      this.allowance += performance.now() - startedAt;
      this.time(this.step!);
    }
  }

  /** Within `without`, times a statement all the same. */
  async again(statement: () => Promise<void>): Promise<void> {
    this.time(this.step!);
    await statement();
    clearTimeout(this.timer);
    this.check();
  }

  /** Throws once the caller has been told of a failure. Nothing may be committed after that. */
  check(): void {
    if (this.miss !== undefined) throw this.miss.error;
  }

  end(): void {
    this.isOver = true;
    clearTimeout(this.timer);
  }

  private countDown(step: Step, partsLeft: number): void {
    clearTimeout(this.timer);
    if (this.isOver) return;
    const limit = Math.round(step.limit + this.allowance);
    const onPartOver = (): void => {
      if (step.isExcused?.()) this.countDown(step, PARTS);
      else if (partsLeft > 1) this.countDown(step, partsLeft - 1);
      else this.giveUp(step.lateError(limit));
    };
    this.timer = setTimeout(onPartOver, limit / PARTS);
  }

  private giveUp(error: unknown): void {
    this.miss = { error };
    this.end();
    this.reject(error);
  }
}
