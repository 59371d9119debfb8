import { trackEnqueue, type BuiltJob } from '../bullmq/for-outbox';
import {
  describeDelivery,
  askIfTransactional,
  TransactionRequiredError,
  type Broadcaster,
  type Delivery,
} from '../core/broadcasters/broadcaster';
import { core, type Transaction } from '../core/operations';
import { isObject } from '../core/util/values';
import { PoolWaitTracker } from './connections';
import { detached } from './detached';
import type { Relay } from './relay/relay';
import { redactPayload } from './store/errors';
import { encodePayload } from './store/row-format';
import type { Store } from './store/store';

// The outbox as a broadcaster: it turns each delivery into a job, and finds it a transaction.

/** A transaction whose jobs an outbox stores. */
export type OutboxTransaction = Transaction<BuiltJob>;

/** Builds one outbox's jobs. It is the `owner` of that outbox's transactions. */
export class JobWriter {
  private readonly standalone: StandaloneWriter;
  /** The validation errors that this outbox threw, as opposed to those of other broadcasters. */
  private readonly ownErrors = new WeakSet<object>();
  /** It is set while `wrapsThisOutbox` waits to see whether a validation arrives here. */
  private wrapperTest: { hasArrived: boolean } | undefined;

  constructor(
    private readonly store: Store,
    relay: Relay | undefined,
    private readonly requiresTransaction: boolean,
  ) {
    this.standalone = new StandaloneWriter(store, relay);
  }

  /** Returns the transaction of this outbox that the running code is in. */
  currentTransaction(): OutboxTransaction | undefined {
    return core.currentTransaction(this);
  }

  /** Returns all of this outbox's open transactions around the running code. */
  openTransactions(): Transaction[] {
    const enclosing = core.allEnclosingTransactions();
    return enclosing.filter(({ owner, state }) => owner === this && state === 'open');
  }

  /** Called at a broadcast that is held. It throws if the delivery's job could not be stored. */
  validate(delivery: Delivery): void {
    if (this.wrapperTest !== undefined) {
      // This is no real validation: `wrapsThisOutbox` is testing whether a wrapper's call gets here.
      this.wrapperTest.hasArrived = true;
      return;
    }
    try {
      this.store.queue.builder.validate(delivery);
    } catch (thrown) {
      const error = isObject(thrown) ? thrown : new Error(String(thrown), { cause: thrown });
      this.ownErrors.add(error);
      throw error;
    }
    if (this.requiresTransaction && core.transactionThatWouldHold(this)?.state !== 'open') {
      throw transactionRequiredError(delivery);
    }
  }

  /**
   * Has the core deliver the transaction's held broadcasts to this outbox. Each delivery comes back
   * through `Outbox.broadcast` to `addOrStore`, which builds its job.
   */
  async buildJobsFor(transaction: OutboxTransaction): Promise<void> {
    // If this outbox has refused a broadcast, the transaction must roll back even if that error was
    // caught. A commit would lose the job.
    const ownError = transaction.validationErrors.find((each) =>
      this.ownErrors.has(each as object),
    );
    if (ownError !== undefined) throw ownError;

    await transaction.deliverTransactional(
      (broadcaster, findDelivery) =>
        askIfTransactional(broadcaster, this) ?? this.wrapsThisOutbox(broadcaster, findDelivery()),
    );
  }

  /** Adds the delivery's job to the current transaction, or stores it in a transaction of its own. */
  addOrStore(delivery: Delivery): Promise<void> | undefined {
    const buildJob = (): BuiltJob => this.store.queue.builder.buildForOutbox(delivery);
    const transaction = this.currentTransaction();
    if (transaction?.state === 'open') {
      transaction.addJob(buildJob);
      return undefined;
    }
    if (this.requiresTransaction) throw transactionRequiredError(delivery);
    const job = buildJob();
    return trackEnqueue(delivery, job.data, this.standalone.write(job, transaction));
  }

  /** Resolves when the jobs so far that had no transaction are stored, or have failed. */
  untilStored(): Promise<void> {
    return this.standalone.untilStored();
  }

  /**
   * The fallback for a broadcaster that doesn't say whether it is transactional. A wrapper must pass
   * `validateDelivery` on. So if calling that method ends up in `validate`, it wraps this outbox.
   */
  private wrapsThisOutbox(broadcaster: Broadcaster, delivery: Delivery | undefined): boolean {
    if (delivery === undefined) return false;
    const test = { hasArrived: false };
    this.wrapperTest = test;
    try {
      broadcaster.validateDelivery?.(delivery);
    } catch {
      // Its `broadcast` throws the same error when the delivery is made, and that one is reported.
    } finally {
      this.wrapperTest = undefined;
    }
    return test.hasArrived;
  }
}

/** Stores each job that comes outside the outbox's transactions, in a transaction of its own. */
class StandaloneWriter {
  private readonly poolWaits = new PoolWaitTracker();
  private readonly pendingWrites = new Set<Promise<void>>();

  constructor(
    private readonly store: Store,
    private readonly relay: Relay | undefined,
  ) {}

  /** A job that came after its transaction's INSERT is stored only if that transaction commits. */
  write(job: BuiltJob, closingTransaction: Transaction | undefined): Promise<void> {
    const writing = this.insert(job, closingTransaction).finally(() =>
      this.pendingWrites.delete(writing),
    );
    this.pendingWrites.add(writing);
    return writing;
  }

  async untilStored(): Promise<void> {
    await Promise.allSettled(this.pendingWrites);
  }

  private async insert(job: BuiltJob, closingTransaction: Transaction | undefined): Promise<void> {
    const { runner, table, queue } = this.store;
    const payload = encodePayload(queue.name, [job]);
    await closingTransaction?.untilCommitted();

    const wakeRelay = this.relay?.prepareWakeUp();
    const insertRow = (isPoolProgressing: () => boolean): Promise<void> =>
      runner.run((tx) => table.insert(tx, payload), {
        timeoutMs: queue.timeout,
        isPoolProgressing,
      });
    try {
      await detached(() => this.poolWaits.track(insertRow));
    } catch (error) {
      // The error of a deferred constraint comes from the COMMIT, and may quote the row.
      redactPayload(error);
      throw error;
    }
    this.poolWaits.countServed();
    wakeRelay?.();
  }
}

function transactionRequiredError(delivery: Delivery): Error {
  return new TransactionRequiredError(
    `The outbox has requireTransaction, and ${describeDelivery(delivery)} is broadcast outside ` +
      'its transactions. Wrap the work in outbox.transaction(work), or in ' +
      'outbox.transactionVia(open, work) if something else opens the transaction, and await it.',
    delivery.listener,
  );
}
