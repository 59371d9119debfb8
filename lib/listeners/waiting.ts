import { NO_RESULT, SKIPPED } from '../core/conventions/results';
import { core } from '../core/operations';
import type { Broadcast, EnvelopeOf, EventClass, Selector } from '../core/types/events';
import type { KnownEvents } from '../core/types/global-events';
import { Fifo } from '../core/util/async';
import { checkOptions, COUNT, PREDICATE, SIGNAL, toBoolean } from '../core/util/checks';
import { offAbort, onAbort } from '../core/util/signals';
import { parseTarget, type Target } from './listen';

interface WaitForOptions<B> {
  /** When this signal aborts, the promise rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /**
   * Gets each broadcast as `{ event, args, publisher }`, and returns true for the one that you
   * want. It can't be async. If it throws, the promise rejects.
   */
  where?: ((broadcast: B) => unknown) | undefined;
}

/**
 * Returns a promise of the next broadcast of the event, as `{ event, args, publisher }`. `target`
 * is a publisher, a publisher class or `globalListeners`. Without the option `signal`, it may wait
 * for ever.
 * @example const { args } = await waitFor(job, 'done', { signal: AbortSignal.timeout(1000) });
 */
export function waitFor<E = KnownEvents, const S extends Selector<E> | EventClass = Selector<E>>(
  target: Target<E>,
  events: S,
  options?: WaitForOptions<EnvelopeOf<E, S>>,
): Promise<EnvelopeOf<E, S>>;
export function waitFor(
  target: object,
  events: unknown,
  options: WaitForOptions<Broadcast> = {},
): Promise<Broadcast> {
  const coreTarget = parseTarget(target);
  checkOptions(options, { signal: SIGNAL, where: PREDICATE });
  const { signal, where } = options;
  let resolve: (envelope: Broadcast) => void;
  let reject: (reason: unknown) => void;
  const waiting = new Promise<Broadcast>((onResolve, onReject) => {
    resolve = onResolve;
    reject = onReject;
  });

  function onEnvelope(envelope: Broadcast): unknown {
    try {
      const isWanted = where === undefined || toBoolean('"where"', where(envelope));
      if (!isWanted) return SKIPPED;
      resolve(envelope);
    } catch (error) {
      reject(error);
    }
    core.unsubscribe(coreTarget, onEnvelope);
    if (signal) offAbort(signal, onEnvelope);
    return NO_RESULT;
  }

  function abort(): void {
    offAbort(signal!, onEnvelope);
    reject(abortReason(signal!));
  }

  core.subscribeWithoutWarning(coreTarget, events, onEnvelope, { envelope: true, signal });
  if (signal?.aborted) abort();
  else if (signal) onAbort(signal, onEnvelope, abort);
  return waiting;
}

const DONE = { done: true, value: undefined } as const;

/**
 * Returns the broadcasts of the event for a `for await` loop, each as `{ event, args, publisher }`.
 * It subscribes at once, and buffers each broadcast until your loop reads it. Leaving the loop
 * unsubscribes.
 * @example for await (const { args } of stream(bus, 'tick')) console.log(args);
 */
export function stream<E = KnownEvents, const S extends Selector<E> | EventClass = Selector<E>>(
  target: Target<E>,
  events: S,
  options?: {
    /**
     * When this signal aborts, the loop gets what is in the buffer, and then throws the signal's
     * reason.
     */
    signal?: AbortSignal | undefined;
    /**
     * How many unread broadcasts the buffer may hold. After one more, the loop gets what is in the
     * buffer, and then throws a `RangeError`. The default is 10,000.
     */
    limit?: number | undefined;
  },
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
    if (signal) offAbort(signal, onEnvelope);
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
  else if (signal) onAbort(signal, onEnvelope, abort);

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

/**
 * Returns a signal's abort reason, or an `AbortError` on older runtimes, which have no `reason`.
 */
function abortReason(signal: AbortSignal): unknown {
  if (signal.reason !== undefined) return signal.reason;
  return Object.assign(new Error('The operation was aborted.'), { name: 'AbortError' });
}
