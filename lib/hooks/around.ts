import { kindOf } from '../core/broadcasters/broadcaster';
import { SKIPPED, STOP } from '../core/conventions/results';
import type { HookListener, VisitListener } from '../core/operations';
import type { ArgsOf, EventName, Publishes, ResultOf } from '../core/types/events';
import { andThen } from '../core/util/async';
import { ARRAY, check, FUNCTION } from '../core/util/checks';
import { isThenable, type Callable } from '../core/util/values';
import { isListenerResult, startHook } from './run-hook';

/**
 * The arguments of the function that `around` wraps. Its event is declared as the listeners see it,
 * with `next` first, so that parameter is removed.
 */
type CoreArgs<E, K> = unknown extends E
  ? any[]
  : ArgsOf<E, K> extends [Callable, ...infer Rest]
    ? Rest
    : ArgsOf<E, K>;

/**
 * Lets the event's listeners wrap your function, as middleware does, and returns the result of the
 * first, outermost listener. Each listener gets `(next, ...args)`, and calls `next` to run the
 * later listeners and then your function. `next()` passes the same arguments on, and `next(a, b)`
 * replaces them.
 * @example around(repository, 'save', [order], (order) => db.insert(order));
 */
export function around<
  E,
  K extends EventName<E>,
  R extends (unknown extends E ? unknown : ResultOf<E, K>),
>(
  publisher: Publishes<E>,
  event: K,
  args: Readonly<CoreArgs<E, K>>,
  fn: (...args: CoreArgs<E, K>) => R,
): unknown extends E ? R : ResultOf<E, K> {
  check('The arguments of around', args, ARRAY);
  check('The core', fn, FUNCTION);
  const firstArgs = [...(args as unknown as unknown[])];
  const hookCall = startHook(publisher, [event], firstArgs);
  const result = runMiddleware((visit) => hookCall.forEach(visit), firstArgs, fn as Callable);
  hookCall.finish();
  return result as never;
}

/**
 * Calls listeners until one can act as middleware, and returns its result. That listener runs the
 * later ones through `next`. When no listener is left, this runs the wrapped function, `core`.
 */
function runMiddleware(
  forEachListener: (visit: VisitListener) => boolean,
  args: unknown[],
  core: Callable,
): unknown {
  let finalResult: unknown;
  const isStopped = forEachListener((listener) => {
    const canWrap = !listener.wrapsArguments && !listener.ignoresResult;
    if (!canWrap) return notify(listener, args);

    const next = new NextFunction(args, (nextArgs) =>
      runMiddleware(listener.visitRest, nextArgs, core),
    );
    const callNext = (...newArgs: unknown[]): unknown => next.call(newArgs);
    const result = listener.callAround([callNext, ...args], (error) => next.hasThrown(error));
    if (result === SKIPPED) return SKIPPED;
    finalResult = resolveResult(result, next);
    return STOP;
  });
  return isStopped ? finalResult : core(...args);
}

/**
 * Calls a listener that can't act as middleware, because it gets an envelope or runs
 * asynchronously.
 */
function notify(listener: HookListener, args: unknown[]): unknown {
  const noopNext = (): void => {};
  return listener.call(listener.wrapsArguments ? args : [noopNext, ...args]);
}

/** Turns what a middleware listener returned into the result for its caller. */
function resolveResult(result: unknown, next: NextFunction): unknown {
  // The listener threw, and an async `onError` is running. That alone doesn't make the call async.
  if (isThenable(result) && kindOf(result) === 'onError') {
    const finalResult = next.finish();
    return isThenable(finalResult)
      ? Promise.all([finalResult, result]).then(([value]) => value)
      : finalResult;
  }
  return andThen(result, (returned) => {
    if (returned === STOP) return undefined;
    // If the listener has no result, as when `onError` took its error, the later ones must still
    // run.
    return isListenerResult(returned) ? returned : next.finish();
  });
}

/**
 * The `next` that one `around` listener gets. It runs what is downstream: the later listeners and
 * the wrapped function. It remembers the latest result or error.
 */
class NextFunction {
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
