import { asEnqueue, type BuiltJob, type QueueParts } from '../bullmq/for-outbox';
import type { Delivery } from '../core/broadcasters/broadcaster';
import { core, type Attempt } from '../core/operations';
import { Activity } from '../core/toolkit/activity';
import type { Claims } from './claims';
import type { Database } from './database';
import { detached } from './detached';
import { Draft } from './draft';
import { writePayload } from './row-format';
import type { Table } from './table';
import type { Transactions } from './transactions';

interface Parts {
  readonly database: Database;
  readonly transactions: Transactions;
  readonly table: Table;
  readonly queue: QueueParts;
  readonly claims: Claims;
  /** Called when a row has been committed. */
  readonly onCommit: () => void;
}

type Work = (tx: any) => unknown;

/** Turns deliveries into rows, each in the transaction that it belongs to. */
export class Writer {
  private readonly drafts = new WeakMap<Attempt, Draft>();
  /** The transactions that it runs for deliveries which came outside any. */
  private readonly ownTransactions = new Activity();

  constructor(private readonly parts: Parts) {}

  /** Runs the user's work in a transaction, and stores its row before the commit. */
  transaction(work: Work, options: unknown[]): Promise<unknown> {
    // What is left of a failed transaction may begin a new one, which mustn't share its fate.
    const isLeftover = core.currentAttempts()[0]?.hasFailed;
    if (isLeftover) return detached(() => this.transaction(work, options));
    this.checkIsFree('transaction');

    const { transactions, onCommit } = this.parts;
    let draft!: Draft;
    const ended: Promise<unknown> = core.deferredInAttempts(async (beginAttempt) => {
      const tryOnce = (tx: unknown): Promise<unknown> => {
        const attempt = beginAttempt();
        draft = new Draft(attempt, () => Promise.allSettled([ended]));
        this.drafts.set(attempt, draft);
        return attempt.run(() => this.workAndInsert(work, tx, draft));
      };
      const value = await transactions.run(tryOnce, options);
      if (draft.jobs.length > 0) onCommit();
      return value;
    });
    return ended;
  }

  /** The outbox's `broadcast`. */
  store(delivery: Delivery): Promise<void> | undefined {
    const build = (): BuiltJob => this.parts.queue.builder.buildToKeep(delivery);
    const draft = this.currentDraft();
    if (draft?.isOpen) {
      draft.add(build);
      return undefined;
    }
    const job = build();
    const storing = this.storeAlone(job, draft);
    return asEnqueue(delivery, job.data, storing);
  }

  /** Resolves when no transaction of its own is under way. */
  untilStored(): Promise<void> {
    return this.ownTransactions.untilIdle();
  }

  /** Throws if a further transaction would wait for ever for the one around it. */
  checkIsFree(method: string): void {
    if (!this.parts.transactions.takeTurns || !this.currentDraft()?.isOpen) return;
    throw new Error(
      `On SQLite, outbox.${method} can't be called within outbox.transaction, for which it would ` +
        'wait. Pass tx on, and wrap a savepoint in deferred.',
    );
  }

  private async workAndInsert(work: Work, tx: unknown, draft: Draft): Promise<unknown> {
    const { database, claims, table, queue } = this.parts;
    const { attempt } = draft;
    const value = await work(tx);
    if (database.flush) await database.flush(tx);

    claims.rethrowOwn(attempt.refusals);
    await attempt.releaseEarly((broadcaster, delivery) => claims.includes(broadcaster, delivery));
    const jobs = draft.seal();
    if (jobs.length > 0) await table.insert(tx, writePayload(queue.name, jobs));
    return value;
  }

  /** Stores a job in a transaction of its own. One that missed a draft waits for that to commit. */
  private async storeAlone(job: BuiltJob, missed: Draft | undefined): Promise<void> {
    const { transactions, table, queue, onCommit } = this.parts;
    const payload = writePayload(queue.name, [job]);
    this.ownTransactions.begin();
    try {
      await missed?.whenCommitted();
      await detached(() => transactions.run((tx) => table.insert(tx, payload)));
      onCommit();
    } finally {
      this.ownTransactions.end();
    }
  }

  private currentDraft(): Draft | undefined {
    const attempt = core.currentAttempts().find((each) => this.drafts.has(each));
    return attempt && this.drafts.get(attempt);
  }
}
