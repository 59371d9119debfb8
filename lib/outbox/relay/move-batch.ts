import type { QueueParts } from '../../bullmq/for-outbox';
import type { Table } from '../table';
import { sendRows, type KeptRow } from './send-rows';

/** What became of one batch. */
export interface Move {
  readonly movedCount: number;
  readonly kept: readonly KeptRow[];
  /** The id to go on after; `undefined` if no row follows. */
  readonly next: number | undefined;
}

/**
 * Moves the rows that come next after an id from the table to the queue. It deletes only what the
 * queue has, so a crash at any point costs a repeat at most.
 */
export async function moveBatch(table: Table, queue: QueueParts, after: number): Promise<Move> {
  // While the queue is down, the relay holds no connection to the database.
  await queue.producer.whenConnected();
  let move!: Move;
  await table.take(after, async ({ rows, next }) => {
    const kept = await sendRows(rows, queue);
    const keptIds = new Set(kept.map(({ id }) => id));
    const movedIds = rows.map(({ id }) => id).filter((id) => !keptIds.has(id));
    move = { movedCount: movedIds.length, kept, next };
    return movedIds;
  });
  return move;
}
