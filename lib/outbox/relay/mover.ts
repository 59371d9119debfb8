import type { QueueInternals } from '../../bullmq/for-outbox';
import { detached } from '../detached';
import type { Row, Table } from '../sql/table';
import type { OwnTransactions } from '../transactions/own-transactions';
import type { Work } from '../transactions/transact';
import { Remembering } from './remembering';
import type { Reporter } from './reporter';
import { sendRows, type Destination, type KeptRow } from './send-rows';

/** Some rows in order of id. */
interface Batch {
  readonly rows: readonly Row[];
  /** The id to go on after; `undefined` if no row follows. */
  readonly next: number | undefined;
  /** How long it took to find them, in milliseconds. */
  readonly searchTime: number;
}

/** What became of one batch. */
export interface Move extends Omit<Batch, 'rows'> {
  readonly movedCount: number;
  readonly kept: readonly KeptRow[];
  /** The highest id in it; `undefined` if it was empty. */
  readonly lastId: number | undefined;
}

/**
 * Moves rows from the table to the queue, one batch at a time and so on one connection. It deletes
 * only what the queue has, so a crash at any point costs a repeat at most.
 */
export class Mover {
  private readonly remembering: Remembering;
  private readonly destination: Destination;
  /** Resolves when the batches so far have ended. */
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly table: Table,
    private readonly own: OwnTransactions,
    private readonly queue: QueueInternals,
    private readonly reporter: Reporter,
  ) {
    this.remembering = new Remembering(queue, (error) =>
      reporter.reportFailedCleanUp("the queue's old jobs", error),
    );
    this.destination = {
      name: queue.name,
      send: (jobs) => queue.producer.send(jobs.map((job) => this.remembering.prepare(job))),
    };
  }

  /** Moves the rows that come next after an id, but for those that another relay is moving. */
  moveAfter(id: number): Promise<Move> {
    return this.inTurn(id, false);
  }

  /** The outbox's `flush`. */
  flush(): Promise<number> {
    return detached(async () => {
      const lastId = await this.own.run((tx) => this.table.lastId(tx));
      let total = 0;
      let after: number | undefined = 0;
      while (after !== undefined && after < lastId) {
        // Another relay may yet fail, so its rows are waited for.
        const { movedCount, kept, next }: Move = await this.inTurn(after, true);
        const failure = kept.find(({ isOfQueue }) => isOfQueue);
        if (failure !== undefined) throw failure.reason;
        total += movedCount;
        after = next;
      }
      return total;
    });
  }

  private async inTurn(after: number, waitsForLocks: boolean): Promise<Move> {
    // While the queue is down, no connection to the database is held.
    await this.queue.producer.whenConnected();
    const moving = this.last.then(() => this.move(after, waitsForLocks));
    this.last = Promise.allSettled([moving]);
    const move = await moving;
    if (move.kept.length > 0) this.reporter.reportKept(move.kept);
    await this.remembering.cleanUp();
    return move;
  }

  private async move(after: number, waitsForLocks: boolean): Promise<Move> {
    const { table, own, destination } = this;
    const read = (tx: unknown): Promise<Batch> => this.readBatch(tx, after, waitsForLocks);
    if (table.canLockRows) {
      const moveLocked: Work<Move> = async (tx, deadline) => {
        const batch = await read(tx);
        // The server may end a session that is idle for long.
        const keepAlive = (): Promise<void> => deadline.again(() => table.checkShape(tx));
        const kept = await deadline.without(() => sendRows(batch.rows, destination, keepAlive));
        return this.finish(tx, batch, kept);
      };
      return own.runLocking(moveLocked);
    }
    // No transaction may wait for the queue here, since it would hold up all others.
    const batch = await own.run(read);
    const kept = await sendRows(batch.rows, destination, async () => {});
    if (batch.rows.length === 0) return summarize(batch, kept);
    return own.run((tx) => this.finish(tx, batch, kept));
  }

  private async readBatch(tx: unknown, after: number, waitsForLocks: boolean): Promise<Batch> {
    const startedAt = performance.now();
    const { ids, hasMore } = await this.table.listAfter(tx, after, waitsForLocks);
    const searchTime = performance.now() - startedAt;
    const rows = await this.table.read(tx, ids);
    return { rows, next: hasMore ? ids.at(-1) : undefined, searchTime };
  }

  /** Takes out of the table what the queue now has. */
  private async finish(tx: unknown, batch: Batch, kept: KeptRow[]): Promise<Move> {
    const keptIds = new Set(kept.map(({ id }) => id));
    const movedIds = batch.rows.map(({ id }) => id).filter((id) => !keptIds.has(id));
    await this.table.delete(tx, movedIds);
    for (const { id, remainder } of kept) {
      if (remainder !== undefined) await this.table.rewrite(tx, { id, payload: remainder });
    }
    return summarize(batch, kept);
  }
}

function summarize({ rows, next, searchTime }: Batch, kept: KeptRow[]): Move {
  return { movedCount: rows.length - kept.length, kept, next, searchTime, lastId: rows.at(-1)?.id };
}
