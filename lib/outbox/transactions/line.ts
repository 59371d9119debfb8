/**
 * Transactions that wait for connections. In a burst the last may wait long, though all is well.
 * So a wait is excused while those ahead are being served.
 */
export class Line {
  private joinedCount = 0;
  private leftCount = 0;
  private servedCount = 0;
  private atWorkCount = 0;

  /** Runs a transaction as a member of the line. It is given the test for its excuse. */
  async join<T>(transact: (isExcused: () => boolean) => Promise<T>): Promise<T> {
    const place = this.joinedCount++;
    let { leftCount: leftBefore, servedCount: servedBefore } = this;
    const isExcused = (): boolean => {
      const wasBehindOthers = leftBefore < place;
      const hasMoved = this.servedCount > servedBefore || this.atWorkCount > 0;
      leftBefore = this.leftCount;
      servedBefore = this.servedCount;
      return wasBehindOthers && hasMoved;
    };
    try {
      return await transact(isExcused);
    } finally {
      this.leftCount++;
    }
  }

  /** Notes that a member has been served. */
  noteServed(): void {
    this.servedCount++;
  }

  /** Runs a member's work, which excuses those behind it for as long as it takes. */
  async atWork<T>(work: () => T): Promise<Awaited<T>> {
    this.atWorkCount++;
    try {
      return await work();
    } finally {
      this.atWorkCount--;
      this.noteServed();
    }
  }
}
