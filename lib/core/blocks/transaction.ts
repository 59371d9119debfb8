import type { Broadcaster, Delivery } from '../broadcasters/broadcaster';
import { resumeAsync } from '../dispatch/broadcast';
import { broadcasterOf } from '../dispatch/deliver';
import { deliveryFor, toMessage, type DeliverFn } from '../dispatch/message';
import type { PendingBroadcast } from '../dispatch/pending-broadcast';
import type { Subscription } from '../subscriptions/subscription';
import { describe } from '../util/describe';
import { createBatchingDeliverFn } from './batches';
import { isScope, type Block, type Scope } from './blocks';
import { DeferredScope, runDeferred } from './deferred';
import type { BlockFrame } from './frames';
import { bindToBlocks, currentBlocks, currentFrame, openBlock, type OpenBlock } from './stack';

// A database transaction, as far as broadcasts are concerned. The core runs no SQL: the outbox and
// the Nest module open the transaction, and use these classes to tie broadcasts to it.
//
// Every broadcast in the work is held. Just before the COMMIT, the deliveries for transactional
// broadcasters are made, and those add their jobs to the transaction. All other deliveries are made
// after the COMMIT, as at the end of `deferred`.

/**
 * Runs `work` and holds its broadcasts, as `deferred` does. The work opens and commits a database
 * transaction. It calls `scope.begin` after each BEGIN, and so again if the transaction is retried.
 */
export function withTransactionScope<T>(work: (scope: TransactionScope) => Promise<T>): Promise<T> {
  const scope = new TransactionScope({});
  return runDeferred(scope, () => {
    scope.frame = currentFrame();
    return work(scope);
  });
}

/** Holds broadcasts from before the first BEGIN until after the last COMMIT. */
export class TransactionScope extends DeferredScope {
  /** The scope's own place on the stack. */
  frame: BlockFrame | undefined = undefined;
  /** The latest transaction, which commits if the scope succeeds. */
  transaction: Transaction<any> | undefined = undefined;

  /** Whether any listener is waiting for the COMMIT. */
  get hasHeldDeliveries(): boolean {
    return this.held.some((broadcast) => broadcast.heldSubscriptions.length > 0);
  }

  /** Starts a transaction. If this is a retry, the broadcasts of the earlier try are dropped. */
  begin<Job>(tx?: unknown, owner?: object): Transaction<Job> {
    if (this.transaction !== undefined) {
      this.transaction.end('rolledBack');
      this.held = [];
    }
    // A pool with callbacks may call back in the async context of another request.
    const parent = currentBlocks().includes(this) ? currentFrame() : this.frame;
    this.transaction = new Transaction(this, tx, owner, parent);
    return this.transaction;
  }

  override onClose(succeeded: boolean): void {
    super.onClose(succeeded);
    this.transaction?.end(succeeded ? 'committed' : 'rolledBack');
  }
}

/** One database transaction, from its BEGIN to its COMMIT or ROLLBACK. */
export class Transaction<Job = unknown> implements Scope {
  /** Jobs can be added only while it is `'open'`. `sealJobs` makes it `'committing'`. */
  state: 'open' | 'committing' | 'committed' | 'rolledBack' = 'open';
  /** The jobs to insert before the COMMIT. */
  readonly jobs: Job[] = [];
  /** Why jobs couldn't be built. An error here forces a rollback, even if the work caught it. */
  private readonly jobErrors: unknown[] = [];
  private readonly block: OpenBlock;
  private readonly endCallbacks: (() => void)[] = [];

  constructor(
    readonly scope: TransactionScope,
    /** The database library's own object for the transaction. */
    readonly tx: unknown,
    /** What stores its jobs. Each outbox looks only at the transactions that it owns. */
    readonly owner: object | undefined,
    parent: BlockFrame | undefined,
  ) {
    this.block = openBlock(this, parent);
  }

  get action(): Scope['action'] {
    if (this.state !== 'rolledBack') return this.scope.action;
    // After a rollback it drops broadcasts, except inside a scope with `hidesOuterTransactions`.
    return visibleTransactions().includes(this) ? 'drop' : 'pass';
  }

  /** The errors with which broadcasters have refused the broadcasts that it holds. */
  get validationErrors(): unknown[] {
    return this.scope.held.flatMap((broadcast) => broadcast.validationErrors);
  }

  hold(broadcast: PendingBroadcast): void {
    this.scope.hold(broadcast);
  }

  checkCanBroadcast(event: string): void {
    if (this.state !== 'rolledBack' || currentTransaction() !== this) return;
    throw new Error(
      `${describe(event)} was broadcast by the leftover work of a transaction that has rolled ` +
        'back, so no listener hears it. Await all work before the transaction ends.',
    );
  }

  /** Runs the work as the current transaction. If the work rejects, it has rolled back. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await this.block.run(work);
    } catch (error) {
      this.end('rolledBack');
      throw error;
    }
  }

  /**
   * Makes those held deliveries now whose broadcaster is transactional. The others stay held. It
   * rejects at the first error, which no `onError` gets, because the transaction must roll back.
   */
  async deliverTransactional(isTransactional: IsTransactional): Promise<void> {
    const early = this.scope.held.flatMap((held) => splitOff(held, isTransactional) ?? []);
    const deliverFn = createBatchingDeliverFn(early);
    const deliverBeforeCommit: DeliverFn = (subscription, message, awaits) => {
      const restore = subscription.options.once ? subscription.save() : undefined;
      try {
        return deliverFn(subscription, { ...message, skipsOnError: () => true }, awaits);
      } finally {
        if (restore !== undefined && !subscription.isActive) this.afterRollback(restore);
      }
    };
    for (const broadcast of early) await resumeAsync(broadcast, deliverBeforeCommit);
  }

  /** Adds the job that `build` returns. If that throws, the transaction can no longer commit. */
  addJob(build: () => Job): void {
    try {
      this.jobs.push(build());
    } catch (error) {
      this.jobErrors.push(error);
      throw error;
    }
  }

  /** Takes no more jobs, and returns those to insert. It throws if one couldn't be built. */
  sealJobs(): Job[] {
    if (this.state === 'open') this.state = 'committing';
    if (this.jobErrors.length > 0) throw this.jobErrors[0];
    return this.jobs;
  }

  /** Resolves when the transaction has committed, and rejects if it rolls back. */
  async untilCommitted(): Promise<void> {
    if (!this.hasEnded) await new Promise<void>((resolve) => this.endCallbacks.push(resolve));
    if (this.state === 'rolledBack') throw new Error('its transaction has rolled back');
  }

  /** Records how the transaction ended. Only the first call counts. */
  end(state: 'committed' | 'rolledBack'): void {
    if (this.hasEnded) return;
    this.state = state;
    this.block.end(state === 'committed');
    for (const callback of this.endCallbacks.splice(0)) callback();
  }

  private get hasEnded(): boolean {
    return this.state === 'committed' || this.state === 'rolledBack';
  }

  private afterRollback(undo: () => void): void {
    this.endCallbacks.push(() => {
      if (this.state === 'rolledBack') undo();
    });
  }
}

/**
 * Tells whether a broadcaster stores a delivery in the transaction. `findDelivery` makes the
 * delivery, and gives `undefined` if the listener doesn't hear the event.
 */
export type IsTransactional = (
  broadcaster: Broadcaster,
  findDelivery: () => Delivery | undefined,
) => boolean;

/** Moves a held broadcast's transactional subscriptions to a broadcast of their own. */
function splitOff(
  broadcast: PendingBroadcast,
  isTransactional: IsTransactional,
): PendingBroadcast | undefined {
  const { event, args, broadcasterOverride } = broadcast;
  const isChosen = (subscription: Subscription): boolean => {
    const broadcaster = broadcasterOf(subscription);
    const isOverridden = broadcasterOverride && subscription.options.broadcaster !== undefined;
    if (broadcaster === undefined || isOverridden) return false;
    const findDelivery = (): Delivery | undefined =>
      subscription.hears(event, args) ? deliveryFor(subscription, toMessage(broadcast)) : undefined;
    return isTransactional(broadcaster, findDelivery) && subscription.hears(event, args);
  };
  return broadcast.runInContext(() => broadcast.splitOff(isChosen));
}

/**
 * Returns the innermost transaction that the running code is part of, or the owner's innermost.
 * This is the one in which a job that is built now belongs.
 */
export function currentTransaction<Job>(owner?: object): Transaction<Job> | undefined {
  return visibleTransactions().find((each) => owner === undefined || each.owner === owner);
}

/**
 * Returns the transactions that the running code is part of, innermost first. Rolled-back ones are
 * included. Those outside a scope with `hidesOuterTransactions` are not.
 */
export function visibleTransactions(): Transaction<any>[] {
  return transactionsUpTo((scope) => scope.hidesOuterTransactions);
}

/**
 * Returns the owner's transaction that would hold a broadcast which is made now. Inside an
 * independent scope there is none, since that scope releases its broadcasts itself.
 */
export function transactionThatWouldHold(owner: object): Transaction | undefined {
  return transactionsUpTo((scope) => scope.isIndependent).find((each) => each.owner === owner);
}

/**
 * Returns all the transactions around the running code, innermost first, hidden ones
 * included. Use it to ask which connections the caller holds.
 */
export function allEnclosingTransactions(): Transaction[] {
  return transactionsUpTo(() => false);
}

/** Returns a function that runs the work in the current blocks, leaving out rolled-back ones. */
export function bindOutsideRollback<T>(work: () => T): () => T {
  const rolledBack = allEnclosingTransactions().filter(({ state }) => state === 'rolledBack');
  const excluded = new Set<Block>(rolledBack.flatMap((each) => [each, each.scope]));
  return bindToBlocks((block) => !excluded.has(block), work);
}

function transactionsUpTo(isBoundary: (scope: Scope) => unknown): Transaction[] {
  const blocks = currentBlocks();
  const boundary = blocks.findLastIndex((block) => isScope(block) && isBoundary(block));
  const transactions = blocks.slice(boundary + 1).filter((block) => block instanceof Transaction);
  return transactions.reverse();
}
