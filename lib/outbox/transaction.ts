import { currentJobStore, type BuiltJob } from '../bullmq/for-outbox';
import { core, type TransactionScope } from '../core/operations';
import { withTimeout } from '../core/util/async';
import { storagesCapturedAtBroadcast, ContextSnapshot } from '../core/util/async-context';
import { PoolWaitTracker } from './connections';
import { AbandonedWorkError, hintsOf } from './database';
import { detached } from './detached';
import type { Relay } from './relay/relay';
import { runTransaction, type OpenTransaction, type TransactionWork } from './runner';
import { createMarkerPayload, encodePayloads } from './store/row-format';
import type { Store } from './store/store';
import type { Deadline } from './timeouts';
import type { JobWriter, OutboxTransaction } from './writer';

// `outbox.transaction` and `outbox.transactionVia`. Both hold the work's broadcasts in a scope around
// the whole database transaction, and insert the outbox's jobs as a row just before the COMMIT.

/** The function that the user gave, which takes the database library's tx. */
type UserWork = (tx: any) => unknown;

/** A nested `open` that hasn't called back by then is deadlocked on the only connection. */
const JOIN_TIMEOUT_MS = 1000;

/** Runs the transactions that contain the user's work, for one outbox. */
export class UserTransactions {
  private readonly poolWaits = new PoolWaitTracker();

  constructor(
    private readonly store: Store,
    private readonly relay: Relay | undefined,
    private readonly writer: JobWriter,
  ) {}

  /**
   * Runs the work in a transaction that the adapter opens, with these options. Inside another
   * transaction that may be a savepoint, so ordinary listeners also wait for the outer commit.
   */
  run(work: UserWork, options: unknown[]): Promise<unknown> {
    if (core.currentTransaction()?.state === 'rolledBack') {
      return outsideRollback(() => this.run(work, options));
    }
    this.checkNotNested('transaction');
    const { database } = this.store;
    const open: OpenTransaction = (run) => database.transaction(run, ...options);
    const limitedWork = hintsOf(database).canAbandonWork ? untilJobIsInterrupted(work) : work;
    return core.withTransactionScope((scope) =>
      this.openAndCommit(scope, open, (tx, deadline) =>
        this.runAndInsert(scope, limitedWork, tx, deadline),
      ),
    );
  }

  /**
   * Runs the work in a transaction that `open` gives. Only the tx shows whether that is a new
   * transaction, or one around this call that `open` has joined.
   *
   * - A new transaction commits by itself, so its scope is independent of any outer one.
   * - A joined one leaves its broadcasts to the outer transaction. If its work fails and its writes
   *   stay, the broadcasts must stay too. So the scope ends normally, and the error is thrown after.
   */
  async runVia(open: OpenTransaction, work: UserWork): Promise<unknown> {
    const enclosing = this.writer.openTransactions();
    const holdsMutex = this.holdsMutex();
    const joined = new JoinedWork(this.store, work);
    let joinedFailure: { error: unknown } | undefined;

    const value = await core.withTransactionScope(async (scope) => {
      scope.isIndependent = true;
      const runWork: TransactionWork<unknown> = (tx, deadline) => {
        if (enclosing.some((outer) => outer.tx === tx)) {
          scope.isIndependent = false;
          return joined.run(scope, tx, deadline);
        }
        if (holdsMutex) throw nestedTransactionError('transactionVia');
        return this.runAndInsert(scope, work, tx, deadline);
      };
      try {
        return await this.openAndCommit(scope, open, runWork);
      } catch (error) {
        if (!(await joined.keptWritesAfterFailure())) throw error;
        joinedFailure = { error };
        return undefined;
      }
    });
    if (joinedFailure !== undefined) throw joinedFailure.error;
    return value;
  }

  /** Throws if a new transaction would wait for ever, for the one connection that its caller has. */
  checkNotNested(method: string): void {
    if (this.holdsMutex()) throw nestedTransactionError(method);
  }

  /** Runs the database transaction, from BEGIN to COMMIT, and wakes the relay if it stored a row. */
  private async openAndCommit(
    scope: TransactionScope,
    open: OpenTransaction,
    work: TransactionWork<unknown>,
  ): Promise<unknown> {
    const wakeRelay = this.relay?.prepareWakeUp();
    this.store.locator.locateIfUnknown();
    const value = await this.openWithTimeouts(open, work);
    if (scope.transaction?.jobs.length) wakeRelay?.();
    return value;
  }

  /** What happens between BEGIN and COMMIT. The database library calls it again if it retries. */
  private runAndInsert(
    scope: TransactionScope,
    work: UserWork,
    tx: unknown,
    deadline: Deadline,
  ): Promise<unknown> {
    const { inserter, table, queue } = this.store;
    const transaction = scope.begin<BuiltJob>(tx, this.writer);
    return transaction.run(async () => {
      const value = await deadline.pauseFor(() => this.runAndBuildJobs(transaction, work));
      const jobs = transaction.sealJobs();
      deadline.throwIfEnded();
      for (const payload of encodePayloads(queue.name, jobs)) {
        await inserter.insert(tx, payload);
        deadline.throwIfEnded();
        deadline.restart();
      }
      if (jobs.length === 0 && scope.isIndependent && scope.hasHeldDeliveries) {
        // PostgreSQL turns COMMIT into ROLLBACK after a failed statement, and the user's `open` may
        // not notice. An INSERT would reveal that by failing. There is none here, so run a query.
        // Only `transactionVia` gets this check. An adapter's own `transaction` should reject, though
        // Knex's doesn't, as the manual says.
        await table.checkCanCommit(tx);
      }
      return value;
    });
  }

  /** Runs the user's work, and then adds the jobs of its broadcasts to the transaction. */
  private async runAndBuildJobs(transaction: OutboxTransaction, work: UserWork): Promise<unknown> {
    const { database } = this.store;
    const { mutex } = this.store.runner;
    if (mutex) mutex.holder = transaction;
    const attempt = currentJobStore()?.attempt;
    const endWork = this.poolWaits.beginWork(() => attempt?.isInterrupted ?? false);
    try {
      const value = await work(transaction.tx);
      if (database.flush) await database.flush(transaction.tx);
      await this.writer.buildJobsFor(transaction);
      return value;
    } finally {
      endWork();
      if (mutex) mutex.holder = undefined;
    }
  }

  private openWithTimeouts(
    open: OpenTransaction,
    work: TransactionWork<unknown>,
  ): Promise<unknown> {
    const { timeoutMs, mutex } = this.store.runner;
    if (this.holdsMutex()) {
      const timeoutError = (): Error => nestedTransactionError('transactionVia');
      const connectStep = { timeoutMs: JOIN_TIMEOUT_MS, timeoutError };
      return runTransaction(open, work, { timeoutMs, connectStep });
    }
    // If the caller holds a connection, the pool's other waiters may be blocked on that one. The
    // timeout is then never extended, so that such a deadlock is reported.
    const holdsConnection = core
      .allEnclosingTransactions()
      .some(({ state }) => state !== 'rolledBack');
    if (holdsConnection) return runTransaction(open, work, { timeoutMs, mutex });
    return this.poolWaits.track((isPoolProgressing) =>
      runTransaction(open, work, { timeoutMs, mutex, isPoolProgressing }),
    );
  }

  /** Whether the running code is in the work that has the database's only connection. */
  private holdsMutex(): boolean {
    const holder = this.store.runner.mutex?.holder;
    return holder !== undefined && core.visibleTransactions().includes(holder);
  }
}

/**
 * The work of a `transactionVia` that has joined a transaction around it. If that work fails, its
 * broadcasts must be kept or dropped as its writes are, and `open` may or may not have made a
 * savepoint. So a marker row is inserted at the failure, and looked for when `open` has rejected.
 */
class JoinedWork {
  private marker: { tx: unknown; payload: string } | undefined;

  constructor(
    private readonly store: Store,
    private readonly work: UserWork,
  ) {}

  async run(scope: TransactionScope, tx: unknown, deadline: Deadline): Promise<unknown> {
    const { work } = this;
    this.marker = undefined;
    try {
      return await deadline.pauseFor(() => work(tx));
    } catch (error) {
      if (scope.held.length > 0) await this.insertMarker(tx);
      throw error;
    }
  }

  /** Whether the work has broadcast and then failed, and no savepoint has undone its writes. */
  async keptWritesAfterFailure(): Promise<boolean> {
    if (this.marker === undefined) return false;
    const { table, runner } = this.store;
    const finding = table.find(this.marker.tx, this.marker.payload).catch(treatAsRolledBack);
    return (await withTimeout(runner.timeoutMs, finding)) !== undefined;
  }

  private async insertMarker(tx: unknown): Promise<void> {
    const payload = createMarkerPayload(this.store.queue.name);
    const inserting = this.store.table.insert(tx, payload);
    this.marker = await inserting.then(() => ({ tx, payload }), treatAsRolledBack);
  }
}

/**
 * Wraps the work so that it rejects if it is part of a job that times out, and the transaction rolls
 * back. Otherwise each attempt of a listener that hangs would keep a connection.
 */
function untilJobIsInterrupted(work: UserWork): UserWork {
  const attempt = currentJobStore()?.attempt;
  if (attempt === undefined) return work;
  const toError = (cause: Error): Error => new AbandonedWorkError(cause);
  return async (tx) => attempt.untilInterrupted(Promise.resolve(work(tx)), toError);
}

/** A transaction that takes no more statements keeps no writes. The work's own error tells why. */
function treatAsRolledBack(): undefined {
  return undefined;
}

/**
 * Runs work that a timer or a promise has started after its transaction rolled back. It leaves that
 * async context, where the database library may still see the old transaction. It keeps the other
 * blocks, such as `muted`, and the values of `carryContext`.
 */
function outsideRollback<T>(work: () => T): T {
  const carried = new ContextSnapshot([...storagesCapturedAtBroadcast].flat());
  const inOtherBlocks = core.bindOutsideRollback(work);
  return detached(() => carried.run(inOtherBlocks));
}

function nestedTransactionError(method: string): Error {
  return new Error(
    `On SQLite or a single client, outbox.${method} can't be called within another transaction, ` +
      'for which it would wait. Pass tx on, and wrap a savepoint in deferred.',
  );
}
