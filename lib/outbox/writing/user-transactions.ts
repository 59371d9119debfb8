import type { QueueParts } from '../../bullmq/for-outbox';
import { core, type Retried } from '../../core/operations';
import { capturedStorages, runWithValues, valuesOf } from '../../core/toolkit/carried';
import { atMost } from '../../core/toolkit/timing';
import type { Database } from '../database';
import { detached } from '../detached';
import type { Home } from '../home';
import type { Relay } from '../relay/relay';
import { writePayload } from '../row-format';
import type { Table } from '../sql/table';
import type { Deadline } from '../transactions/deadline';
import { Line } from '../transactions/line';
import type { OwnTransactions } from '../transactions/own-transactions';
import { transact, type Open, type Work } from '../transactions/transact';
import type { Claims } from './claims';
import { Draft } from './draft';
import type { Drafts } from './drafts';
import { JoinedCall } from './joined-call';

interface Parts {
  readonly database: Database;
  readonly own: OwnTransactions;
  readonly table: Table;
  readonly home: Home;
  readonly queue: QueueParts;
  readonly claims: Claims;
  readonly drafts: Drafts;
  readonly relay: Relay | undefined;
}

type UsersWork = (tx: any) => unknown;

/** An `open` that only joins gives its tx at once. This is time enough, in milliseconds. */
const TIME_TO_JOIN = 1000;

/** Runs the user's work in a transaction, and stores its row before the commit. */
export class UserTransactions {
  private readonly line = new Line();

  constructor(private readonly parts: Parts) {}

  /** The outbox's `transaction`. */
  throughAdapter(work: UsersWork, options: unknown[]): Promise<unknown> {
    // What is left of a failed transaction may begin a new one, which mustn't share its fate.
    const isLeftover = core.currentAttempts('isIndependentRelease')[0]?.hasFailed;
    if (isLeftover) {
      const carried = valuesOf([...capturedStorages].flat());
      return detached(() => runWithValues(carried, () => this.throughAdapter(work, options)));
    }
    this.checkIsFree('transaction');
    const open: Open = (run) => this.parts.database.transaction(run, ...options);
    return this.run(open, work, false);
  }

  /** The outbox's `transactionVia`. */
  via(open: Open, work: UsersWork): Promise<unknown> {
    return this.run(open, work, true);
  }

  /** Throws if a further transaction would wait for the one around it. */
  checkIsFree(method: string): void {
    if (this.holdsTurn()) throw waitsForItself(method);
  }

  /**
   * Holds the work's broadcasts in a block around the whole of `open`. Only the tx that `open` gives
   * shows whether this is a transaction of its own, with a draft, or has joined one around it.
   */
  private async run(open: Open, work: UsersWork, isIndependent: boolean): Promise<unknown> {
    const { home, drafts, table, queue, own, relay } = this.parts;
    const joinable = isIndependent ? drafts.open() : [];
    const holdsTurn = this.holdsTurn();
    const announce = relay?.expectRow();
    let draft: Draft | undefined;
    let joined: JoinedCall | undefined;
    /** A failure that leaves the broadcasts to be released all the same. */
    let outlived: { error: unknown } | undefined;

    const tryOnce = (block: Retried, tx: unknown, deadline: Deadline): Promise<unknown> => {
      if (joinable.some((outer) => outer.tx === tx)) {
        joined = new JoinedCall(block, tx, table, queue.name);
        return joined.run(work, deadline);
      }
      if (holdsTurn) throw waitsForItself('transactionVia');
      draft = new Draft(block.beginAttempt(), tx, () => Promise.allSettled([ended]));
      const hasWaiting = (): boolean => block.held.some(({ held }) => held.length > 0);
      return this.runAttempt(draft, work, deadline, () => isIndependent && hasWaiting());
    };

    home.lookIfUnknown();
    const ended: Promise<unknown> = core.deferredInAttempts(async (block) => {
      block.isIndependent = isIndependent;
      try {
        const value = await this.transact(
          open,
          (tx, deadline) => tryOnce(block, tx, deadline),
          holdsTurn,
        );
        if (draft?.jobs.length) announce?.();
        return value;
      } catch (error) {
        const hasOutlived = joined && (await atMost(own.patience, joined.hasOutlivedFailure()));
        if (!hasOutlived) throw error;
        outlived = { error };
        return undefined;
      }
    });
    const value = await ended;
    if (outlived !== undefined) throw outlived.error;
    return value;
  }

  private transact(open: Open, work: Work<unknown>, holdsTurn: boolean): Promise<unknown> {
    const { patience: limit, turns } = this.parts.own;
    if (holdsTurn) {
      const beginning = { limit: TIME_TO_JOIN, lateError: () => waitsForItself('transactionVia') };
      return transact(open, work, { limit, beginning, turns: undefined });
    }
    // Within a transaction, those ahead in the line may be waiting for this one.
    const holdsConnection = core.currentAttempts().some((attempt) => !attempt.hasFailed);
    if (holdsConnection) return transact(open, work, { limit, turns });
    return this.line.join((isExcused) => transact(open, work, { limit, isExcused, turns }));
  }

  /** `needsProof` tells whether listeners would take a COMMIT of the application's on trust. */
  private runAttempt(
    draft: Draft,
    work: UsersWork,
    deadline: Deadline,
    needsProof: () => boolean,
  ): Promise<unknown> {
    const { drafts, home, table, queue } = this.parts;
    drafts.add(draft);
    return draft.attempt.run(async () => {
      const value = await deadline.without(() => this.line.atWork(() => this.fill(draft, work)));
      const jobs = draft.seal();
      deadline.check();
      if (jobs.length > 0) await home.insert(draft.tx, writePayload(queue.name, jobs));
      else if (needsProof()) await table.checkCanCommit(draft.tx);
      return value;
    });
  }

  /** Runs the work, and gives the draft the jobs of its broadcasts. */
  private async fill({ tx, attempt }: Draft, work: UsersWork): Promise<unknown> {
    const { database, claims, own } = this.parts;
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

  /** Whether the running code is in the work that has SQLite's connection. */
  private holdsTurn(): boolean {
    const atWork = this.parts.own.turns?.atWork;
    return atWork !== undefined && core.currentAttempts('isIndependentRelease').includes(atWork);
  }
}

function waitsForItself(method: string): Error {
  return new Error(
    `On SQLite, outbox.${method} can't be called within another transaction, for which it ` +
      'would wait. Pass tx on, and wrap a savepoint in deferred.',
  );
}
