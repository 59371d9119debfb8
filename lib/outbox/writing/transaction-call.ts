import type { QueueInternals } from '../../bullmq/for-outbox';
import { core, type Retried } from '../../core/operations';
import { withTimeout } from '../../core/util/async';
import type { Database } from '../database';
import type { Home } from '../home';
import type { Relay } from '../relay/relay';
import { writePayload } from '../row-format';
import type { Table } from '../sql/table';
import type { Deadline } from '../transactions/deadline';
import type { Line } from '../transactions/line';
import type { OwnTransactions } from '../transactions/own-transactions';
import type { Work } from '../transactions/transact';
import type { Claims } from './claims';
import { Draft } from './draft';
import type { Drafts } from './drafts';
import { JoinedCall } from './joined-call';

/** What the user's transactions need of their outbox. */
export interface Parts {
  readonly database: Database;
  readonly own: OwnTransactions;
  readonly table: Table;
  readonly home: Home;
  readonly queue: QueueInternals;
  readonly claims: Claims;
  readonly drafts: Drafts;
  readonly relay: Relay | undefined;
  readonly line: Line;
}

export type UsersWork = (tx: any) => unknown;

interface Terms {
  /** Whether it is a call of `transactionVia`, which may join a transaction, or else stands alone. */
  readonly isVia: boolean;
  /** Throws if only joining is possible. */
  checkMayBegin(): void;
}

/**
 * One call of `transaction` or `transactionVia`. It holds the work's broadcasts in a block around
 * the whole transaction. Only the tx that it is given shows whether that is its own, with a draft,
 * or one around it that it has joined.
 */
export class TransactionCall {
  private readonly joinable: Draft[];
  private draft: Draft | undefined;
  private joined: JoinedCall | undefined;
  /** The failure of a joined call, if it leaves the broadcasts to be released all the same. */
  private outlived: { error: unknown } | undefined;
  private ended!: Promise<unknown>;

  constructor(
    private readonly parts: Parts,
    private readonly work: UsersWork,
    private readonly terms: Terms,
  ) {
    this.joinable = terms.isVia ? parts.drafts.open() : [];
  }

  /** `transact` runs the transaction, and calls its argument for each attempt. */
  async run(transact: (tryOnce: Work<unknown>) => Promise<unknown>): Promise<unknown> {
    const announce = this.parts.relay?.expectRow();
    this.parts.home.lookIfUnknown();
    this.ended = core.deferredInAttempts(async (block) => {
      block.isIndependent = this.terms.isVia;
      try {
        const value = await transact((tx, deadline) => this.tryOnce(block, tx, deadline));
        if (this.draft?.jobs.length) announce?.();
        return value;
      } catch (error) {
        if (!(await this.hasOutlivedFailure())) throw error;
        this.outlived = { error };
        return undefined;
      }
    });
    const value = await this.ended;
    if (this.outlived !== undefined) throw this.outlived.error;
    return value;
  }

  private tryOnce(block: Retried, tx: unknown, deadline: Deadline): Promise<unknown> {
    const isJoined = this.joinable.some((outer) => outer.tx === tx);
    return isJoined ? this.join(block, tx, deadline) : this.attempt(block, tx, deadline);
  }

  private join(block: Retried, tx: unknown, deadline: Deadline): Promise<unknown> {
    this.joined = new JoinedCall(block, tx, this.parts.table, this.parts.queue.name);
    return this.joined.run(this.work, deadline);
  }

  private async hasOutlivedFailure(): Promise<boolean> {
    if (this.joined === undefined) return false;
    return (await withTimeout(this.parts.own.patience, this.joined.hasOutlivedFailure())) === true;
  }

  private attempt(block: Retried, tx: unknown, deadline: Deadline): Promise<unknown> {
    const { drafts, home, table, queue, line } = this.parts;
    this.terms.checkMayBegin();
    const draft = new Draft(block.beginAttempt(), tx, () => Promise.allSettled([this.ended]));
    this.draft = draft;
    drafts.add(draft);
    return draft.attempt.run(async () => {
      const value = await deadline.without(() => line.atWork(() => this.fill(draft)));
      const jobs = draft.seal();
      deadline.check();
      if (jobs.length > 0) await home.insert(tx, writePayload(queue.name, jobs));
      else if (this.needsProof(block)) await table.checkCanCommit(tx);
      return value;
    });
  }

  /** Whether listeners would take a COMMIT of the application's on trust. */
  private needsProof(block: Retried): boolean {
    return this.terms.isVia && block.held.some(({ held }) => held.length > 0);
  }

  /** Runs the work, and gives the draft the jobs of its broadcasts. */
  private async fill({ tx, attempt }: Draft): Promise<unknown> {
    const { database, claims, own } = this.parts;
    const { work } = this;
    if (own.turns) own.turns.atWork = attempt;
    try {
      const value = await work(tx);
      if (database.flush) await database.flush(tx);
      claims.rethrowOwn(attempt.refusals);
      await attempt.releaseEarly((broadcaster, delivery) => claims.includes(broadcaster, delivery));
      return value;
    } finally {
      if (own.turns) own.turns.atWork = undefined;
    }
  }
}
