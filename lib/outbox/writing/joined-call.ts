import type { Retried } from '../../core/operations';
import { writeProbe } from '../row-format';
import type { Table } from '../sql/table';
import type { Deadline } from '../transactions/deadline';

/**
 * A call of `transactionVia` whose `open` gave the tx of a transaction around it. Its broadcasts
 * belong to that transaction. If its work fails, they must go or stay as its writes do: `open` may
 * have made a savepoint, or only have joined. A row that is stored at the failure tells which.
 */
export class JoinedCall {
  private probe: string | undefined;

  constructor(
    private readonly block: Retried,
    private readonly tx: unknown,
    private readonly table: Table,
    private readonly queueName: string,
  ) {
    block.isIndependent = false;
  }

  async run(work: (tx: any) => unknown, deadline: Deadline): Promise<unknown> {
    try {
      return await deadline.without(() => work(this.tx));
    } catch (error) {
      if (this.block.held.length > 0) await this.storeProbe();
      throw error;
    }
  }

  /** Whether work that failed has left broadcasts, and writes that were not undone. */
  async hasOutlivedFailure(): Promise<boolean> {
    if (this.probe === undefined) return false;
    return (await this.table.find(this.tx, this.probe).catch(asUndone)) !== undefined;
  }

  private async storeProbe(): Promise<void> {
    const probe = writeProbe(this.queueName);
    this.probe = await this.table.insert(this.tx, probe).then(() => probe, asUndone);
  }
}

/** A transaction that takes no more statements keeps none of the work. The work's error tells why. */
function asUndone(): undefined {
  return undefined;
}
