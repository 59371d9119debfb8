import { NO_RESULT } from '../core/conventions/results';
import { core } from '../core/operations';
import type { EnvelopeOf, EventClass, Selector } from '../core/types/events';
import type { KnownEvents } from '../core/types/global-events';
import { Fifo } from '../core/util/async';
import { checkOptions, COUNT, SIGNAL } from '../core/util/checks';
import { abortReason } from './abort';
import { parseTarget, type Target } from './target';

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
  const coreTarget = parseTarget(target);
  checkOptions(options, { signal: SIGNAL, limit: COUNT });
  const { signal, limit = 10_000 } = options;
  const unread = new Fifo<unknown>();
  const pendingReads = new Fifo<
    (result: IteratorResult<unknown> | Promise<IteratorResult<unknown>>) => void
  >();
  /** Once the stream has ended, this produces the result of each read past the buffer. */
  let readAfterEnd: (() => Promise<IteratorResult<unknown>>) | undefined;

  const finished = async (): Promise<IteratorResult<unknown>> => DONE;
  const end = (finalRead: typeof finished): void => {
    readAfterEnd = finalRead;
    core.unsubscribe(coreTarget, onEnvelope);
    signal?.removeEventListener('abort', abort);
    while (pendingReads.size > 0) pendingReads.shift()(readAfterEnd());
  };
  const fail = (error: unknown): void =>
    end(async () => {
      readAfterEnd = finished;
      throw error;
    });
  const abort = (): void => fail(abortReason(signal!));
  const onEnvelope = (value: unknown): unknown => {
    if (pendingReads.size > 0) pendingReads.shift()({ done: false, value });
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

  core.subscribeWithoutWarning(coreTarget, events, onEnvelope, { envelope: true, signal });
  if (signal?.aborted) abort();
  else signal?.addEventListener('abort', abort);

  // An async generator won't do: its `return` would wait behind a pending `next`, and would not
  // unsubscribe before the first `next`.
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      if (unread.size > 0) return { done: false, value: unread.shift() };
      return readAfterEnd?.() ?? new Promise((resolve) => pendingReads.push(resolve));
    },
    async return() {
      while (unread.size > 0) unread.shift();
      end(finished);
      return DONE;
    },
  };
}
