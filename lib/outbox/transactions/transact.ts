import { Deadline, type Step } from './deadline';
import type { Turns } from './turns';

/** A way into a transaction. It calls `run` with the tx, and commits if that resolves. */
export type Open = (run: (tx: any) => Promise<any>) => PromiseLike<unknown>;

export type Work<T> = (tx: any, deadline: Deadline) => Promise<T>;

/** How one transaction is run. */
export interface Terms {
  /** How long the database may take over each step, in milliseconds. */
  readonly limit: number;
  /** What excuses a longer wait for a connection. */
  readonly isExcused?: (() => boolean) | undefined;
  /** What takes the place of the ordinary wait for a connection. */
  readonly beginning?: Step | undefined;
  readonly turns: Turns | undefined;
}

/** How one call of the work ended; `undefined` while it runs. */
type Ending<T> = { value: T } | { error: unknown } | undefined;

/**
 * Runs a transaction, holds `open` to its contract, and waits only so long for the database.
 * Resolves with the value of the work's last call, once that is committed.
 */
export async function transact<T>(open: Open, work: Work<T>, terms: Terms): Promise<T> {
  const { limit, isExcused, turns } = terms;
  const deadline = new Deadline();
  let last: { ending: Ending<T> } = { ending: undefined };

  const runWork = async (tx: unknown): Promise<T> => {
    const call: typeof last = { ending: undefined };
    last = call;
    turns?.noteOpened();
    try {
      deadline.check();
      deadline.time({ limit, lateError: lateStatement });
      const value = await work(tx, deadline);
      deadline.check();
      deadline.time({ limit, lateError: lateCommit });
      call.ending = { value };
      return value;
    } catch (error) {
      // What follows is the rollback, and perhaps the wait for another attempt's connection.
      deadline.time({ limit, lateError: () => error });
      call.ending = { error };
      throw error;
    }
  };
  const run = (tx: unknown): Promise<T> => {
    const running = runWork(tx);
    // An `open` that doesn't await this must not end the process. Its caller gets an error anyway.
    running.catch(() => {});
    return running;
  };
  const begin = (): PromiseLike<unknown> => {
    deadline.check();
    return open(run);
  };

  deadline.time(terms.beginning ?? { limit, lateError: lateConnection, isExcused });
  try {
    await Promise.race([turns ? turns.take(begin) : begin(), deadline.missed]);
  } finally {
    deadline.end();
  }
  return valueOf(last.ending);
}

/** An `open` that resolves has claimed a commit. That can be true only of work that succeeded. */
function valueOf<T>(ending: Ending<T>): T {
  if (ending === undefined) {
    throw new Error(
      'The transaction ended before its work did. An adapter\'s "transaction" must await ' +
        'work(tx) and return its promise, as the "open" of transactionVia must with run(tx). The ' +
        'work must not commit or roll back by itself.',
    );
  }
  if ('error' in ending) throw ending.error;
  return ending.value;
}

function lateConnection(limit: number): Error {
  return new Error(
    `No transaction began: the database gave no answer within ${limit} ms, or the pool no ` +
      'connection. If this was called in a transaction, it may be waiting for a connection that ' +
      'its caller holds. Open each transaction through the outbox, so that a broadcast needs no ' +
      'second one, and make the pool large enough for transactions within others. Nothing was stored, or will be.',
  );
}

function lateStatement(limit: number): Error {
  return new Error(
    `The transaction is given up: the database gave no answer within ${limit} ms. Look for a ` +
      "lock on the outbox's table, as a migration takes. Nothing was stored, or will be.",
  );
}

function lateCommit(limit: number): Error {
  return new Error(
    `The transaction may or may not commit: the database gave no answer within ${limit} ms to ` +
      "its COMMIT. The outbox's listeners will follow what the database does.",
  );
}
