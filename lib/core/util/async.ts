import { util } from './runtime';
import { isThenable } from './values';

/** How long to wait before asking a server again that has just failed, in milliseconds. */
export const RETRY_DELAY_MS = 500;

/** Waits for the work, but at most so long. At the timeout it resolves with `undefined`. */
export async function withTimeout<T>(
  milliseconds: number,
  work: Promise<T>,
): Promise<T | undefined> {
  let timer;
  const timeIsUp = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), milliseconds);
  });
  try {
    return await Promise.race([work, timeIsUp]);
  } finally {
    clearTimeout(timer);
  }
}

/** Resolves after so many milliseconds. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** A sleep that can be cut short. The code that sleeps goes on in its own async context. */
export class Sleeper {
  private endSleep: (() => void) | undefined;

  sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.wake(), milliseconds);
      this.endSleep = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  /** Ends the sleep under way, if there is one. */
  wake(): void {
    this.endSleep?.();
    this.endSleep = undefined;
  }
}

/** `R` for a synchronous result `T`, a promise of `R` for an asynchronous one. */
export type After<T, R> = 0 extends 1 & T
  ? any
  : [T] extends [never]
    ? R
    : T extends PromiseLike<unknown>
      ? Promise<Awaited<R>>
      : R;

/** Goes on with a value: now, or once it resolves if it is a promise. */
export function andThen<T, R>(value: T, next: (value: Awaited<T>) => R): After<T, R> {
  if (isThenable(value)) return value.then(next as (value: unknown) => R) as After<T, R>;
  return next(value as Awaited<T>) as After<T, R>;
}

/** How some work ended. */
export type Settlement =
  { readonly hasFailed: false } | { readonly hasFailed: true; readonly error: unknown };

/**
 * Runs the work, tells `onEnd` when it has ended, and passes on its result or error. A thenable
 * that is no promise counts as a result: to wait for it would start a lazy one.
 */
export function whenSettled(work: () => unknown, onEnd: (ending: Settlement) => void): unknown {
  const succeed = (result: unknown): unknown => {
    onEnd({ hasFailed: false });
    return result;
  };
  const fail = (error: unknown): never => {
    onEnd({ hasFailed: true, error });
    throw error;
  };

  let result;
  try {
    result = work();
  } catch (error) {
    fail(error);
  }
  // The new promise takes the old one's place, so a rejection that nobody handles still shows.
  return isPromise(result) ? result.then(succeed, fail) : succeed(result);
}

/** Whether a value is a real promise, of any realm. A query builder may claim to be one. */
function isPromise(value: unknown): value is Promise<unknown> {
  if (!isThenable(value)) return false;
  return util?.types?.isPromise ? util.types.isPromise(value) : value instanceof Promise;
}

/** Counts work that is under way. */
export class WorkCounter {
  /** How much work is under way. Only `begin` and `end` change it. */
  count = 0;
  private waiters: (() => void)[] = [];

  get isIdle(): boolean {
    return this.count === 0;
  }

  begin(): void {
    this.count++;
  }

  readonly end = (): void => {
    this.count--;
    if (this.count > 0 || this.waiters.length === 0) return;
    for (const wake of this.waiters) wake();
    this.waiters = [];
  };

  /** Resolves when no work is under way. */
  async untilIdle(): Promise<void> {
    while (!this.isIdle) await new Promise<void>((wake) => this.waiters.push(wake));
  }
}

/** First in, first out, in constant time: shifting a long array is not. */
export class Fifo<T> {
  readonly #items = new Map<number, T>();
  #first = 0;

  get size(): number {
    return this.#items.size;
  }

  push(item: T): void {
    this.#items.set(this.#first + this.size, item);
  }

  /** Takes the oldest item. There must be one. */
  shift(): T {
    const item = this.#items.get(this.#first)!;
    this.#items.delete(this.#first);
    this.#first++;
    return item;
  }
}
