import { core } from '../../core/operations';
import { capturedStorages, ContextSnapshot } from '../../core/util/async-context';
import { detached } from '../detached';
import { Line } from '../transactions/line';
import { transact, type Open, type Work } from '../transactions/transact';
import { TransactionCall, type Parts, type UsersWork } from './transaction-call';

/** An `open` that only joins gives its tx at once. This is time enough, in milliseconds. */
const TIME_TO_JOIN = 1000;

/** Begins the user's transactions, each when the database can take it. */
export class UserTransactions {
  private readonly parts: Parts;

  constructor(parts: Omit<Parts, 'line'>) {
    this.parts = { ...parts, line: new Line() };
  }

  /** The outbox's `transaction`. */
  throughAdapter(work: UsersWork, options: unknown[]): Promise<unknown> {
    // What is left of a failed transaction may begin a new one, which mustn't share its fate.
    const isLeftover = core.currentAttempts('isIndependentRelease')[0]?.hasFailed;
    if (isLeftover) {
      const carried = new ContextSnapshot([...capturedStorages].flat());
      return detached(() => carried.run(() => this.throughAdapter(work, options)));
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

  private run(open: Open, work: UsersWork, isVia: boolean): Promise<unknown> {
    const holdsTurn = this.holdsTurn();
    const checkMayBegin = (): void => {
      if (holdsTurn) throw waitsForItself('transactionVia');
    };
    const call = new TransactionCall(this.parts, work, { isVia, checkMayBegin });
    return call.run((tryOnce) => this.transact(open, tryOnce, holdsTurn));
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
    return this.parts.line.join((isExcused) => transact(open, work, { limit, isExcused, turns }));
  }

  /** Whether the running code is in the work that has SQLite's connection. */
  private holdsTurn(): boolean {
    const atWork = this.parts.own.turns?.atWork;
    return atWork !== undefined && core.currentAttempts('isIndependentRelease').includes(atWork);
  }
}

function waitsForItself(method: string): Error {
  return new Error(
    `On SQLite or a single client, outbox.${method} can't be called within another transaction, ` +
      'for which it would wait. Pass tx on, and wrap a savepoint in deferred.',
  );
}
