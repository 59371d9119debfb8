import type { ArgsOf, EventName, Publishes, ResultOf } from '../core/types/events';
import { isString } from '../core/util/values';
import { runHook, runHookAsync, type HookStrategy } from './run-hook';

/** The awaited result of a listener of the event `K`. */
type AwaitedResult<E, K> = Awaited<ResultOf<E, K>>;

/** Like `Exclude`, but it keeps `any` as it is. */
type Except<R, Excluded> = 0 extends 1 & R ? any : Exclude<R, Excluded>;

/** The arguments of the event `K` after the first. */
type RestOf<E, K> = unknown extends E
  ? any[]
  : ArgsOf<E, K> extends [unknown?, ...infer Rest]
    ? Rest
    : never;

/**
 * Broadcasts the event, and returns an array of what each listener returned, in order. It doesn't
 * await a listener's promise.
 * @example const items = collect(app, 'menuItem', user);
 */
export function collect<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): ResultOf<E, K>[] {
  return runHook(publisher, collectHook(event, args));
}

/**
 * Broadcasts the event, and awaits each listener before it calls the next. Resolves with an array
 * of their results, in order.
 * @example const items = await collectAsync(app, 'menuItem', user);
 */
export function collectAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<AwaitedResult<E, K>[]> {
  return runHookAsync(publisher, collectHook(event, args));
}

function collectHook(event: string, args: unknown[]): HookStrategy<any[]> {
  const results: unknown[] = [];
  return {
    name: 'collect',
    events: [event],
    args,
    // `collect` never inspects a result, so it can return promises as they are.
    acceptsPromises: true,
    onResult(returned) {
      results.push(returned);
      return false;
    },
    result: () => results,
  };
}

/**
 * Calls the event's listeners until one returns something other than `undefined`, `null` or
 * `false`. Returns that result, or `undefined` if there is none. It throws if a listener returns a
 * promise.
 * @example const objection = first(app, 'objection', user);
 */
export function first<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Except<AwaitedResult<E, K>, void | null | false> | undefined {
  return runHook(publisher, firstHook(event, args));
}

/**
 * Awaits the event's listeners one after another, until one gives something other than `undefined`,
 * `null` or `false`. Resolves with that result, or with `undefined` if there is none.
 * @example const objection = await firstAsync(app, 'objection', user);
 */
export function firstAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<Except<AwaitedResult<E, K>, void | null | false> | undefined> {
  return runHookAsync(publisher, firstHook(event, args));
}

function firstHook(event: string, args: unknown[]): HookStrategy<any> {
  let found: unknown;
  return {
    name: 'first',
    events: [event],
    args,
    onResult(returned) {
      if (returned !== null && returned !== false) found = returned;
      return found !== undefined;
    },
    result: () => found,
  };
}

/** What `all` returns, and what `allAsync` resolves with. */
export interface AllResult<R> {
  /** What the listeners returned, in order, without the `false`, `null` or `STOP` at the end. */
  results: Except<R, null | false>[];
  /**
   * It is `true` if a listener returned `false`, `null` or `STOP`, so that no later one was called.
   */
  halted: boolean;
}

/**
 * Calls the event's listeners until one returns `false`, `null` or `STOP`. Returns
 * `{ results, halted }`, with the results before that one, and whether there was such a listener.
 * It throws if a listener returns a promise.
 * @example const { results, halted } = all(app, 'check', cart);
 */
export function all<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): AllResult<AwaitedResult<E, K>> {
  return runHook(publisher, allHook(event, args));
}

/**
 * Awaits the event's listeners one after another, until one gives `false`, `null` or `STOP`.
 * Resolves with `{ results, halted }`, with the results before that one, and whether there was such
 * a listener.
 * @example const { results, halted } = await allAsync(app, 'check', cart);
 */
export function allAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<AllResult<AwaitedResult<E, K>>> {
  return runHookAsync(publisher, allHook(event, args));
}

function allHook(event: string, args: unknown[]): HookStrategy<AllResult<any>> {
  const results: unknown[] = [];
  return {
    name: 'all',
    events: [event],
    args,
    onResult(returned) {
      const halts = returned === false || returned === null;
      if (!halts) results.push(returned);
      return halts;
    },
    result: (halted) => ({ results, halted }),
  };
}

/**
 * Passes a value through the event's listeners, and returns the final value. Each listener gets
 * what the one before it returned, and a result of `undefined` leaves the value unchanged. It
 * throws if a listener returns a promise.
 * @example const cents = filter(app, 'price', 500);
 */
export function filter<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  value: ArgsOf<E, K>[0],
  ...args: RestOf<E, K>
): ArgsOf<E, K>[0] | Except<AwaitedResult<E, K>, void> {
  return runHook(publisher, filterHook(event, value, args));
}

/**
 * Passes a value through the event's listeners, awaits each, and resolves with the final value.
 * Each listener gets the result of the one before it, and a result of `undefined` leaves the value
 * unchanged.
 * @example const cents = await filterAsync(app, 'price', 500);
 */
export function filterAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  value: ArgsOf<E, K>[0],
  ...args: RestOf<E, K>
): Promise<ArgsOf<E, K>[0] | Except<AwaitedResult<E, K>, void>> {
  return runHookAsync(publisher, filterHook(event, value, args));
}

function filterHook(event: string, value: unknown, rest: unknown[]): HookStrategy<any> {
  return {
    name: 'filter',
    events: [event],
    args: [value, ...rest],
    onResult(returned) {
      if (returned !== undefined) this.args = [returned, ...rest];
      return false;
    },
    result() {
      return this.args[0];
    },
  };
}

/**
 * Broadcasts a name such as `order:item:added`, then `order:item`, and then `order`, and calls each
 * subscription at most once. Returns `false` if a listener stopped this by returning `false` or
 * `STOP`, and otherwise `true`. It throws if a listener returns a promise.
 * @example const reachedTheEnd = bubble(app, 'order:item:added', item);
 */
export function bubble<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  path: K,
  ...args: ArgsOf<E, K>
): boolean {
  return runHook(publisher, bubbleHook(path, args));
}

/**
 * Broadcasts a name such as `order:item:added`, then `order:item`, and then `order`. It calls each
 * subscription at most once, and awaits it. Resolves with `false` if a listener stopped this with
 * `false` or `STOP`, and otherwise with `true`.
 * @example const reachedTheEnd = await bubbleAsync(app, 'order:item:added', item);
 */
export function bubbleAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  path: K,
  ...args: ArgsOf<E, K>
): Promise<boolean> {
  return runHookAsync(publisher, bubbleHook(path, args));
}

function bubbleHook(path: string, args: unknown[]): HookStrategy<boolean> {
  return {
    name: 'bubble',
    events: [path, ...parentsOf(path)],
    args,
    onResult: (returned) => returned === false,
    result: (isHalted) => !isHalted,
  };
}

/** Lists the parents of a path, nearest first: `a:b:c` has the parents `a:b` and `a`. */
function parentsOf(path: unknown): string[] {
  // `startHook` throws a helpful error for a path that isn't a string.
  if (!isString(path)) return [];
  const parents = [];
  for (let end = path.lastIndexOf(':'); end > 0; end = path.lastIndexOf(':', end - 1)) {
    parents.push(path.slice(0, end));
  }
  return parents;
}
