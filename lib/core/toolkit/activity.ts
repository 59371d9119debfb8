/** Counts work that is under way. */
export class Activity {
  private count = 0;
  private waiters: (() => void)[] = [];

  get isIdle(): boolean {
    return this.count === 0;
  }

  begin(): void {
    this.count++;
  }

  readonly end = (): void => {
    this.count--;
    if (this.count > 0 || this.waiters.length === 0) return;
    for (const wake of this.waiters) wake();
    this.waiters = [];
  };

  /** Resolves when no work is under way. */
  async untilIdle(): Promise<void> {
    while (!this.isIdle) await new Promise<void>((wake) => this.waiters.push(wake));
  }
}
