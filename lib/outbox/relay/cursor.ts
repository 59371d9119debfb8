/** Searching the whole table may take up one part in so many of the time. */
const SEARCH_SHARE = 100;
const MAX_BETWEEN_SEARCHES = 60_000;

/**
 * Tells a sweep where to begin. While an old snapshot is open, as in a backup, the database keeps
 * every row that was deleted, and a search from the first id reads them all. So the dearer that
 * search is, the rarer it becomes. The sweeps in between begin at recent rows.
 */
export class Cursor {
  /** The highest id seen. A row that is inserted from now on has a higher one. */
  highest = 0;
  /** When a sweep may next begin at the first id, by `performance.now()`. */
  fullSweepAt = 0;
  /** `highest` as the last sweep began. Rows commit out of order, so the next one goes back to it. */
  private recent = 0;
  private lastSearchTime = 0;

  /** The id that a sweep, beginning now, goes on after. */
  beginSweep(): number {
    const start = performance.now() >= this.fullSweepAt ? 0 : this.recent;
    this.recent = this.highest;
    return start;
  }

  noteSeen(id: number): void {
    this.highest = Math.max(this.highest, id);
  }

  /** Notes the longest search of a sweep that began at the first id, in milliseconds. */
  noteFullSweep(searchTime: number): void {
    // A single slow search may only have met a busy moment.
    const cost = Math.min(searchTime, this.lastSearchTime);
    this.lastSearchTime = searchTime;
    this.fullSweepAt = performance.now() + Math.min(cost * SEARCH_SHARE, MAX_BETWEEN_SEARCHES);
  }
}
