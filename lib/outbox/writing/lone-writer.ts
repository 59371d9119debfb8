import type { BuiltJob, QueueInternals } from '../../bullmq/for-outbox';
import { detached } from '../detached';
import type { Relay } from '../relay/relay';
import { writePayload } from '../row-format';
import { hidePayload } from '../sql/hide-payload';
import type { Table } from '../sql/table';
import { Line } from '../transactions/line';
import type { OwnTransactions } from '../transactions/own-transactions';
import type { Draft } from './draft';

interface Parts {
  readonly own: OwnTransactions;
  readonly table: Table;
  readonly queue: QueueInternals;
  readonly relay: Relay | undefined;
}

/** Stores each job that comes outside the outbox's transactions, in a transaction of its own. */
export class LoneWriter {
  private readonly line = new Line();
  private readonly underWay = new Set<Promise<void>>();

  constructor(private readonly parts: Parts) {}

  /** A job that came too late for a draft waits for that draft's commit. */
  store(job: BuiltJob, missed: Draft | undefined): Promise<void> {
    const storing = this.storeAfter(job, missed).finally(() => this.underWay.delete(storing));
    this.underWay.add(storing);
    return storing;
  }

  /** Resolves when the jobs that it has been given so far are stored, or have failed. */
  async untilStored(): Promise<void> {
    await Promise.allSettled(this.underWay);
  }

  private async storeAfter(job: BuiltJob, missed: Draft | undefined): Promise<void> {
    const { own, table, queue, relay } = this.parts;
    const payload = writePayload(queue.name, [job]);
    await missed?.whenCommitted();

    const announce = relay?.expectRow();
    const insert = (isExcused: () => boolean): Promise<void> =>
      own.run((tx) => table.insert(tx, payload), { limit: queue.timeout, isExcused });
    try {
      await detached(() => this.line.join(insert));
    } catch (error) {
      // A deferred constraint shows its row only at the COMMIT.
      hidePayload(error);
      throw error;
    }
    this.line.noteServed();
    announce?.();
  }
}
