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

/** Broadcasts, and returns every listener's result in order. */
export function collect<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): ResultOf<E, K>[] {
  return runHook(publisher, collectHook(event, args));
}

/** Like `collect`, but awaits each listener before it calls the next. */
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
 * Returns the first result other than `undefined`, `null` or `false`. Later listeners aren't
 * called.
 */
export function first<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Except<AwaitedResult<E, K>, void | null | false> | undefined {
  return runHook(publisher, firstHook(event, args));
}

/** Like `first`, but awaits each listener before it calls the next. */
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

/** The results that `all` collected, and whether a listener halted the remaining listeners. */
export interface AllResult<R> {
  results: Except<R, null | false>[];
  halted: boolean;
}

/**
 * Collects results until a listener returns `false`, `null` or `STOP`, which halts and is left out.
 */
export function all<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): AllResult<AwaitedResult<E, K>> {
  return runHook(publisher, allHook(event, args));
}

/** Like `all`, but awaits each listener before it calls the next. */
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
 * Passes the value through each listener and returns it. A result of `undefined` leaves it as it
 * was.
 */
export function filter<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  value: ArgsOf<E, K>[0],
  ...args: RestOf<E, K>
): ArgsOf<E, K>[0] | Except<AwaitedResult<E, K>, void> {
  return runHook(publisher, filterHook(event, value, args));
}

/** Like `filter`, but awaits each listener before it calls the next. */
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
 * Broadcasts `a:b:c`, `a:b`, then `a`, calling a subscription once at most. Returns false when a
 * listener's `false` or `STOP` halted it.
 */
export function bubble<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  path: K,
  ...args: ArgsOf<E, K>
): boolean {
  return runHook(publisher, bubbleHook(path, args));
}

/** Like `bubble`, but awaits each listener before it calls the next. */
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
