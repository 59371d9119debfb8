import { detached } from '../detached';
import type { Store } from '../store/store';
import type { Row } from '../store/table';
import type { ErrorReporter } from './reporter';
import { RowSender, type FailedRow } from './row-sender';

/** Which rows a batch takes. */
export interface BatchOptions {
  readonly afterId: number;
  /** Whether to wait for the rows that another relay has locked. Otherwise they are skipped. */
  readonly waitForLocks: boolean;
}

/** Some rows in order of id. */
interface Batch {
  readonly rows: readonly Row[];
  /** The `afterId` of the next batch. It is `undefined` if no row follows. */
  readonly nextAfterId: number | undefined;
  /** How long the database took to find the rows. */
  readonly scanMs: number;
}

/** What became of one batch. */
export interface BatchResult extends Omit<Batch, 'rows'> {
  readonly movedCount: number;
  readonly failed: readonly FailedRow[];
  /** The highest id in the batch. It is `undefined` if the batch was empty. */
  readonly lastId: number | undefined;
}

/**
 * Moves rows from the table to the queue, one batch at a time and so on one connection. It deletes
 * a row only when the queue has its jobs, so a crash at any point can only send a job twice.
 */
export class BatchRelayer {
  private readonly sender: RowSender;
  /** Resolves when the batches so far have ended. */
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly reporter: ErrorReporter,
  ) {
    this.sender = new RowSender(store.queue, reporter);
  }

  /** For how much longer no queue is sent any job, in milliseconds. */
  get backoffLeftMs(): number {
    return this.sender.backoffLeftMs;
  }

  /** Relays the next batch of rows, when the batches before it have ended. */
  async relayBatch(options: BatchOptions): Promise<BatchResult> {
    // This comes first, so that no database connection is held while the queue is down.
    await this.sender.whenConnected();
    const relaying = this.last.then(() =>
      this.store.table.canLockRows ? this.relayWithLocks(options) : this.relayWithoutLocks(options),
    );
    this.last = Promise.allSettled([relaying]);
    const result = await relaying;
    // A queue that takes no jobs is reported once, and not for each of its rows.
    const badRows = result.failed.filter(({ retryAt }) => retryAt === undefined);
    if (badRows.length > 0) this.reporter.reportFailedRows(badRows);
    await this.sender.removeOldJobs();
    return result;
  }

  /** Relays all the rows that are there now, and resolves with how many it moved. */
  flush(): Promise<number> {
    const { runner, table } = this.store;
    return detached(async () => {
      const lastId = await runner.run((tx) => table.lastId(tx));
      this.sender.endBackoff();
      let failure: FailedRow | undefined;
      let total = 0;
      let afterId: number | undefined = 0;
      while (afterId !== undefined && afterId < lastId) {
        // Another relay may yet fail, so its rows are waited for.
        const result: BatchResult = await this.relayBatch({ afterId, waitForLocks: true });
        failure ??= result.failed.find(({ isQueueError }) => isQueueError);
        total += result.movedCount;
        afterId = result.nextAfterId;
        // While another queue still takes jobs, it gets all of its own first.
        if (failure !== undefined && this.backoffLeftMs > 0) break;
      }
      if (failure !== undefined) throw failure.error;
      return total;
    });
  }

  /** Reads, sends and deletes in one transaction, whose locks keep other relays from the rows. */
  private relayWithLocks(options: BatchOptions): Promise<BatchResult> {
    const { runner, table } = this.store;
    return runner.runReadCommitted(async (tx, deadline) => {
      const batch = await this.readBatch(tx, options);
      // The server may end a session that is idle for long.
      const keepAlive = (): Promise<void> => deadline.resumeFor(() => table.checkColumns(tx));
      const failed = await deadline.pauseFor(() => this.sender.send(batch.rows, keepAlive));
      await this.deleteSent(tx, batch, failed);
      return resultOf(batch, failed);
    });
  }

  /** On SQLite, a transaction that waited for the queue would hold up all others. So this uses two. */
  private async relayWithoutLocks(options: BatchOptions): Promise<BatchResult> {
    const { runner } = this.store;
    const batch = await runner.run((tx) => this.readBatch(tx, options));
    const failed = await this.sender.send(batch.rows);
    if (batch.rows.length > 0) await runner.run((tx) => this.deleteSent(tx, batch, failed));
    return resultOf(batch, failed);
  }

  private async readBatch(tx: unknown, { afterId, waitForLocks }: BatchOptions): Promise<Batch> {
    const { table } = this.store;
    const startedAt = performance.now();
    const { ids, hasMore } = await table.listAfter(tx, afterId, waitForLocks);
    const scanMs = performance.now() - startedAt;
    const rows = await table.read(tx, ids);
    return { rows, nextAfterId: hasMore ? ids.at(-1) : undefined, scanMs };
  }

  /** Deletes the rows that the queue took whole. A row that it took in part keeps its other jobs. */
  private async deleteSent(tx: unknown, batch: Batch, failed: FailedRow[]): Promise<void> {
    const { table } = this.store;
    const failedIds = new Set(failed.map(({ id }) => id));
    const sentIds = batch.rows.map(({ id }) => id).filter((id) => !failedIds.has(id));
    await table.delete(tx, sentIds);
    for (const { id, remainingPayload: payload } of failed) {
      if (payload !== undefined) await table.updatePayload(tx, { id, payload });
    }
  }
}

function resultOf({ rows, nextAfterId, scanMs }: Batch, failed: FailedRow[]): BatchResult {
  const movedCount = rows.length - failed.length;
  return { movedCount, failed, nextAfterId, scanMs, lastId: rows.at(-1)?.id };
}
