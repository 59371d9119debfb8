import type { ArgsOf, EventName, Publishes } from '../core/types/events';
import { isString } from '../core/util/values';
import { runHook, runHookAsync, type HookStrategy } from './ask';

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
