import { isThenable } from '../core/util/values';

// An async assertion that a test forgets to await can't fail that test, and mocha ignores its
// unhandled rejection. So its failure is thrown as an uncaught exception, which every runner reports.

const ADVICE = 'A broadcast assertion on an async function was not awaited. Put await before it.';

/** An error for each assertion that is neither awaited nor finished. Its stack shows the test. */
const unawaited = new Set<Error>();

/** A promise that tells when it is awaited. `await` would skip the `then` of a plain promise. */
class WatchedPromise<T> extends Promise<T> {
  onAwaited: (() => void) | undefined;

  override then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: any) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.onAwaited?.();
    return super.then(onFulfilled, onRejected);
  }
}

/**
 * Returns an assertion's result. If that is a promise which nothing awaits, the test run fails when
 * the assertion fails, or when the process exits before the assertion has finished.
 */
export function reportIfUnawaited<T>(result: T): T {
  if (!isThenable(result)) return result;
  const mistake = new Error(ADVICE);
  track(mistake);

  const watched = new WatchedPromise((resolve) => resolve(result));
  watched.then(
    () => untrack(mistake),
    // The test has until the next turn of the event loop to await it.
    (failure) => setImmediate(throwIfUnawaited, mistake, failure),
  );
  watched.onAwaited = () => untrack(mistake);
  return watched as T;
}

function throwIfUnawaited(mistake: Error, failure: unknown): void {
  if (!unawaited.has(mistake)) return;
  untrack(mistake);
  mistake.cause = failure;
  throw mistake;
}

function track(mistake: Error): void {
  if (unawaited.size === 0) process.on('exit', failAtExit);
  unawaited.add(mistake);
}

function untrack(mistake: Error): void {
  unawaited.delete(mistake);
  if (unawaited.size === 0) process.off('exit', failAtExit);
}

function failAtExit(): void {
  for (const mistake of unawaited) console.error(mistake);
  process.exitCode = 1;
}
