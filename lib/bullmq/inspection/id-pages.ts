import type { QueueConnection } from '../queue-connection';

// BullMQ lists jobs only by position, and positions shift while jobs are retried, removed or added.
// Two things keep a listing from missing a job all the same:
//
// - It goes from the last position to the first. Removing a job that was listed then moves no job
//   that is still to come.
// - Before a page is handed out, its ids are looked up again, and the next page is what lies just
//   before them. This corrects for the jobs that workers have added or taken meanwhile.

const PAGE_SIZE = 1000;

/** The ids of some jobs that lie next to each other, in BullMQ's order. */
export interface IdPage {
  readonly ids: ReadonlySet<string>;
  /** The position of the first id when the page was read. */
  readonly start: number;
  /** When the page was read, by `Date.now()`. */
  readonly readAt: number;
}

/** Reads the ids of all the jobs in one state, a page at a time, from the last page to the first. */
export class IdPager {
  constructor(
    private readonly connection: QueueConnection,
    private readonly state: 'delayed' | 'failed',
  ) {}

  async readLastPage(): Promise<IdPage> {
    const start = Math.max((await this.count()) - PAGE_SIZE, 0);
    return toPage(await this.readIds(start, 2 * PAGE_SIZE), start);
  }

  /** Yields that page, and then each page before it. */
  async *pagesFrom(lastPage: IdPage): AsyncGenerator<IdPage> {
    let page = lastPage;
    let listedIds: ReadonlySet<string> = new Set();
    while (page.start > 0) {
      const next = await this.readPageBefore(page, listedIds);
      yield page;
      listedIds = page.ids;
      page = next;
    }
    yield page;
  }

  private async readPageBefore(page: IdPage, listedIds: ReadonlySet<string>): Promise<IdPage> {
    const isInPage = (id: string): boolean => page.ids.has(id);
    const isNew = (id: string): boolean => !isInPage(id) && !listedIds.has(id);
    const expectedStart = Math.max(page.start - PAGE_SIZE, 0);

    for (const start of startsAround(expectedStart, await this.count())) {
      const ids = await this.readIds(start, 2 * PAGE_SIZE);
      const firstMatch = ids.findIndex(isInPage);
      const hasWhatLiesBefore = firstMatch > 0 || (firstMatch === 0 && start === 0);
      // PostgreSQL may reorder jobs of the same millisecond, so new ids can lie among the page's.
      if (hasWhatLiesBefore) {
        const idsBefore = ids.slice(0, ids.findLastIndex(isInPage));
        return toPage(idsBefore.filter(isNew), start);
      }
    }
    // All the page's jobs have left this state, so only the old position is left to go by.
    const ids = await this.readIds(expectedStart, page.start - expectedStart);
    return toPage(ids.filter(isNew), expectedStart);
  }

  private count(): Promise<number> {
    return this.connection.request((queue) => queue.getJobCountByTypes(this.state));
  }

  private readIds(start: number, count: number): Promise<string[]> {
    const end = start + count - 1;
    return this.connection.request((queue) => queue.getRanges([this.state], start, end, true));
  }
}

function toPage(ids: string[], start: number): IdPage {
  return { ids: new Set(ids), start, readAt: Date.now() };
}

/** Yields positions a page apart that cover all the jobs, those nearest to the expected one first. */
function* startsAround(expected: number, count: number): Generator<number> {
  yield expected;
  const longestDistance = Math.max(expected, count - expected);
  for (let distance = PAGE_SIZE; distance < longestDistance + PAGE_SIZE; distance += PAGE_SIZE) {
    if (distance < expected + PAGE_SIZE) yield Math.max(expected - distance, 0);
    if (expected + distance < count) yield expected + distance;
  }
}
