import { randomUUID } from 'node:crypto';
import { currentJobStore } from '../../bullmq/for-outbox';
import type { Transaction } from '../../core/operations';
import { withTimeout } from '../../core/util/async';
import { check, rule } from '../../core/util/checks';
import { describe } from '../../core/util/describe';
import { isString } from '../../core/util/values';
import { isServerTimeout } from '../store/errors';
import type { JobWriter } from '../writer';
import type { InboxTable } from './table';

/** A step is part of a row's id, where each of its characters takes up to nine when it is encoded. */
const STEP = rule(
  'a name of 1 to 64 characters',
  (value) => isString(value) && value.length <= 64 && /^\P{Cs}+$/u.test(value),
);

/** A transaction's try at inserting the row for an id. The token shows whether the row is its own. */
interface Claim {
  readonly transaction: Transaction;
  readonly token: string;
}

/** Tells a job's first run from its repeats, by a row that commits with the listener's own writes. */
export class Inbox {
  /** For each run of a job, the claims that it has made, by id. */
  private readonly claimsByRun = new WeakMap<object, Map<string, Claim[]>>();

  constructor(
    readonly table: InboxTable,
    private readonly writer: JobWriter,
    /** How long to wait for the transaction of another run of the same job. */
    private readonly timeoutMs: number,
  ) {}

  /** Records the current job or its step, and tells whether another run had committed it before. */
  async isRepeat(step: string | undefined): Promise<boolean> {
    if (step !== undefined) check('The step', step, STEP);
    const transaction = this.writer.currentTransaction();
    if (transaction?.state !== 'open') throw outsideTransactionError();
    const jobStore = currentJobStore();
    if (jobStore === undefined) return false;
    const { job, hasOwnId } = jobStore;
    if (job === undefined) throw afterListenerError();
    if (!hasOwnId) return false;

    const id = step === undefined ? job.id : `${job.id}:${encodeURIComponent(step)}`;
    const claims = this.claimsOf(job, id);
    const otherTransactions = (): Transaction[] =>
      claims.map((each) => each.transaction).filter((each) => each !== transaction);
    // The INSERT would wait for ever for a transaction around this one.
    const enclosing = this.writer.openTransactions();
    if (otherTransactions().some((other) => enclosing.includes(other))) throw askedTwiceError(step);

    const earlier = claims.find((each) => each.transaction === transaction);
    const claim = earlier ?? { transaction, token: randomUUID() };
    claims.push(claim);
    if (await this.tryClaim(id, claim)) return false;
    if (otherTransactions().some(({ state }) => state !== 'rolledBack')) {
      throw askedTwiceError(step);
    }
    return true;
  }

  private async tryClaim(id: string, { transaction, token }: Claim): Promise<boolean> {
    const claiming = this.table.claim(transaction.tx, id, token).catch((cause: unknown) => {
      throw isServerTimeout(cause) ? timeoutError({ cause }) : cause;
    });
    const isFirst = await withTimeout(this.timeoutMs, claiming);
    if (isFirst === undefined) throw timeoutError();
    return isFirst;
  }

  private claimsOf(run: object, id: string): Claim[] {
    const claimsById = this.claimsByRun.get(run) ?? new Map<string, Claim[]>();
    this.claimsByRun.set(run, claimsById);
    if (!claimsById.has(id)) claimsById.set(id, []);
    return claimsById.get(id)!;
  }
}

function outsideTransactionError(): Error {
  return new Error(
    'outbox.isRepeat was called outside a transaction of this outbox. Await it first in the work ' +
      'of outbox.transaction or outbox.transactionVia, so that its row is committed with that.',
  );
}

function afterListenerError(): Error {
  return new Error(
    "outbox.isRepeat was called after its job's listener had ended. Await all work in the listener.",
  );
}

function askedTwiceError(step: string | undefined): Error {
  const subject = step === undefined ? 'the job as a whole' : `the step ${describe(step)}`;
  return new Error(
    `This run of the job has asked about ${subject} in another transaction, so this one would ` +
      'be skipped. Give each transaction a step of its own, as in outbox.isRepeat("refund").',
  );
}

function timeoutError(options?: ErrorOptions): Error {
  return new Error(
    'outbox.isRepeat got no answer in time, and timed out. Another run of the job may still be ' +
      "in its transaction, or the inbox's table is locked. Let this fail the job, which is retried.",
    options,
  );
}
