import { isThenable } from '../core/util/values';

/**
 * The `next` that one `around` listener gets. It runs what is downstream: the later listeners and
 * the wrapped function. It remembers the latest result or error.
 */
export class NextFunction {
  private readonly errors = new Set<unknown>();
  private latest: { result: unknown } | { error: unknown } | undefined;

  constructor(
    private readonly args: unknown[],
    private readonly runDownstream: (args: unknown[]) => unknown,
  ) {}

  /** Runs what is downstream, with new arguments if there are any, or else the listener's own. */
  call(newArgs: unknown[]): unknown {
    try {
      let result = this.runDownstream(newArgs.length > 0 ? newArgs : this.args);
      if (isThenable(result)) {
        result = Promise.resolve(result).catch((error) => this.rethrow(error));
      }
      this.latest = { result };
      return result;
    } catch (error) {
      this.latest = { error };
      return this.rethrow(error);
    }
  }

  /** Whether the error came from downstream, and not from the listener itself. */
  hasThrown(error: unknown): boolean {
    return this.errors.has(error);
  }

  /** Returns the downstream result. If the listener never called `next`, this calls it now. */
  finish(): unknown {
    if (this.latest === undefined) return this.call([]);
    if ('error' in this.latest) throw this.latest.error;
    return this.latest.result;
  }

  private rethrow(error: unknown): never {
    this.errors.add(error);
    throw error;
  }
}
