import { MAX_TIMEOUT_MS } from '../core/util/checks';

// How long the outbox waits for the database, and what it says when that time is up.

/** A busy database may be slow, so it gets this many times the queue's timeout. */
const DB_TIMEOUT_FACTOR = 4;
const MIN_DB_TIMEOUT_MS = 3000;

/** The part of the outbox's timeout after which the server is to cancel a statement. */
const SERVER_TIMEOUT_SHARE = 0.75;
const MIN_SERVER_TIMEOUT_MS = 1000;

/** A timeout is counted in ticks, so that a process that was blocked loses only one of them. */
const TICKS = 4;

/** Returns how long the database may take over one step, in milliseconds. */
export function databaseTimeout(queueTimeoutMs: number): number {
  const timeoutMs = Math.max(DB_TIMEOUT_FACTOR * queueTimeoutMs, MIN_DB_TIMEOUT_MS);
  return Math.min(timeoutMs, MAX_TIMEOUT_MS);
}

/** Returns the server's timeout. It is the shorter, since only the server can free the connection. */
export function serverTimeout(timeoutMs: number): number {
  return Math.max(Math.round(timeoutMs * SERVER_TIMEOUT_SHARE), MIN_SERVER_TIMEOUT_MS);
}

/** One wait for the database: for a connection, for the outbox's statements, or for the COMMIT. */
export interface Step {
  readonly timeoutMs: number;
  /** Returns the error for a step that has timed out. */
  timeoutError(timeoutMs: number): unknown;
  /** It is called at each tick. If it returns true, the timeout starts again. */
  readonly shouldRestart?: (() => boolean) | undefined;
}

/** Times the steps of one transaction. An adapter can't be cancelled, so the outbox only stops waiting. */
export class Deadline {
  /** Rejects when a step has timed out. */
  readonly timedOut: Promise<never>;
  private reject!: (error: unknown) => void;
  private expiry: { error: unknown } | undefined;
  private step!: Step;
  private isPaused = true;
  private hasEnded = false;
  /** Steps share one timer. A step that starts mid-tick gets an extra tick, so it never ends early. */
  private timer: NodeJS.Timeout | undefined;
  private ticksLeft = 0;
  /** The time spent in pauses. It is added to each timeout, as a large transaction commits slowly. */
  private pausedMs = 0;

  constructor() {
    this.timedOut = new Promise((_resolve, reject) => {
      this.reject = reject;
    });
  }

  /** Starts to time a step, in place of the one before. */
  start(step: Step): void {
    if (this.hasEnded) return;
    this.step = step;
    this.isPaused = false;
    this.ticksLeft = this.timer === undefined ? TICKS : TICKS + 1;
    this.timer ??= this.scheduleTick();
  }

  /** Starts the current step's timeout again, for its next statement. */
  restart(): void {
    this.start(this.step);
  }

  /** Stops the clock for work that isn't the database's, and then starts the step again. */
  async pauseFor<T>(work: () => T): Promise<Awaited<T>> {
    this.isPaused = true;
    const pausedAt = performance.now();
    try {
      return await work();
    } finally {
      this.pausedMs += performance.now() - pausedAt;
      this.restart();
    }
  }

  /** Times one statement in the middle of a pause. */
  async resumeFor(runStatement: () => Promise<void>): Promise<void> {
    this.restart();
    await runStatement();
    this.isPaused = true;
    this.throwIfEnded();
  }

  /** Throws once the caller has its result or its error. Nothing may be stored or committed then. */
  throwIfEnded(): void {
    if (this.expiry !== undefined) throw this.expiry.error;
    if (this.hasEnded) throw new Error('The transaction has ended before its work.');
  }

  end(): void {
    this.hasEnded = true;
    clearTimeout(this.timer);
  }

  private get timeoutMs(): number {
    return Math.round(this.step.timeoutMs + this.pausedMs);
  }

  private scheduleTick(): NodeJS.Timeout {
    return setTimeout(() => this.tick(), this.timeoutMs / TICKS);
  }

  private tick(): void {
    this.timer = undefined;
    if (this.isPaused) return;
    this.ticksLeft = this.step.shouldRestart?.() ? TICKS : this.ticksLeft - 1;
    if (this.ticksLeft > 0) this.timer = this.scheduleTick();
    else this.timeOut();
  }

  private timeOut(): void {
    this.expiry = { error: this.step.timeoutError(this.timeoutMs) };
    this.end();
    this.reject(this.expiry.error);
  }
}

/** The error for a transaction that got no connection in time. */
export function connectionTimeoutError(timeoutMs: number): Error {
  return new Error(
    `Timed out waiting for a connection: the database gave no answer within ${timeoutMs} ms, or ` +
      'the pool is exhausted. If this was called in a transaction, it may be waiting for a ' +
      'connection that its caller holds. Open each transaction through the outbox, so that a ' +
      'broadcast needs no second one, and make the pool large enough for nested transactions. ' +
      'Nothing was stored, or will be.',
  );
}

/** The error for a statement of the outbox's that got no answer in time. */
export function statementTimeoutError(timeoutMs: number): Error {
  return new Error(
    `A statement timed out: the database gave no answer within ${timeoutMs} ms, so the transaction ` +
      "is rolled back. Look for a lock on the outbox's table, as a migration takes. Nothing was " +
      'stored, or will be.',
  );
}

/** The error for a COMMIT that got no answer in time. */
export function commitTimeoutError(timeoutMs: number): Error {
  return new Error(
    `The COMMIT timed out: the database gave no answer within ${timeoutMs} ms, so the transaction ` +
      "may or may not commit. The outbox's listeners are called only if it does.",
  );
}
