import { isThenable } from '../core/util/values';

/** The `next` of one listener of `around`. It remembers what came of its calls. */
export class Next {
  private readonly errors = new Set<unknown>();
  private latest: { result: unknown } | { error: unknown } | undefined;

  constructor(
    private readonly args: unknown[],
    private readonly runInner: (args: unknown[]) => unknown,
  ) {}

  /** Runs what lies further in, with these arguments or else those that the listener got. */
  call(newArgs: unknown[]): unknown {
    try {
      let result = this.runInner(newArgs.length > 0 ? newArgs : this.args);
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

  /** Whether the error came from further in. */
  hasThrown(error: unknown): boolean {
    return this.errors.has(error);
  }

  /** What lies further in gives. That is run now, unless the listener has run it. */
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
