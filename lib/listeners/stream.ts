import { NO_RESULT } from '../core/conventions/results';
import { core } from '../core/operations';
import type { EnvelopeOf, EventClass, Selector } from '../core/types/events';
import type { KnownEvents } from '../core/types/global-events';
import { Fifo } from '../core/util/async';
import { checkOptions, COUNT, SIGNAL } from '../core/util/checks';
import { abortReason } from './abort';
import { readTarget, type Target } from './target';

const DONE = { done: true, value: undefined } as const;

/**
 * The envelopes of these events, buffered from this call on. Leaving the loop unsubscribes. Past
 * `limit` (10,000) unread, or once `signal` aborts, it yields those that it has and then throws.
 * @example for await (const { args } of stream(bus, 'tick')) console.log(args);
 */
export function stream<E = KnownEvents, const S extends Selector<E> | EventClass = Selector<E>>(
  target: Target<E>,
  events: S,
  options?: { signal?: AbortSignal | undefined; limit?: number | undefined },
): AsyncIterableIterator<EnvelopeOf<E, S>>;
export function stream(
  target: object,
  events: unknown,
  options: { signal?: AbortSignal; limit?: number } = {},
): AsyncIterableIterator<unknown> {
  const coreTarget = readTarget(target);
  checkOptions(options, { signal: SIGNAL, limit: COUNT });
  const { signal, limit = 10_000 } = options;
  const unread = new Fifo<unknown>();
  const readers = new Fifo<
    (result: IteratorResult<unknown> | Promise<IteratorResult<unknown>>) => void
  >();
  /** Set at the end: what a read gets when nothing is unread. */
  let last: (() => Promise<IteratorResult<unknown>>) | undefined;

  const finished = async (): Promise<IteratorResult<unknown>> => DONE;
  const end = (ending: typeof finished): void => {
    last = ending;
    core.unsubscribe(coreTarget, take);
    signal?.removeEventListener('abort', abort);
    while (readers.size > 0) readers.shift()(last());
  };
  const fail = (error: unknown): void =>
    end(async () => {
      last = finished;
      throw error;
    });
  const abort = (): void => fail(abortReason(signal!));
  const take = (value: unknown): unknown => {
    if (readers.size > 0) readers.shift()({ done: false, value });
    else if (unread.size < limit) unread.push(value);
    else {
      fail(
        new RangeError(
          `More than ${limit} broadcasts were unread, so the stream ended. Read faster, or raise its limit.`,
        ),
      );
    }
    return NO_RESULT;
  };

  core.subscribeWithoutWarning(coreTarget, events, take, { envelope: true, signal });
  if (signal?.aborted) abort();
  else signal?.addEventListener('abort', abort);

  // Not an async generator: its `return` would wait behind a pending `next`, and do nothing before
  // the first.
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      if (unread.size > 0) return { done: false, value: unread.shift() };
      return last?.() ?? new Promise((resolve) => readers.push(resolve));
    },
    async return() {
      while (unread.size > 0) unread.shift();
      end(finished);
      return DONE;
    },
  };
}
