import type { ArgsOf, EventName, Publishes } from '../core/types/events';
import { isString } from '../core/util/values';
import { ask, askAsync, type Hook } from './ask';

/**
 * Broadcasts `a:b:c`, `a:b`, then `a`, calling a subscription once at most. Returns false when a
 * listener's `false` or `STOP` halted it.
 */
export function bubble<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  path: K,
  ...args: ArgsOf<E, K>
): boolean {
  return ask(publisher, bubbleHook(path, args));
}

/** `bubble`, awaiting each listener. */
export function bubbleAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  path: K,
  ...args: ArgsOf<E, K>
): Promise<boolean> {
  return askAsync(publisher, bubbleHook(path, args));
}

function bubbleHook(path: string, args: unknown[]): Hook<boolean> {
  return {
    name: 'bubble',
    events: [path, ...parentsOf(path)],
    args,
    take: (answer) => answer === false,
    result: (isHalted) => !isHalted,
  };
}

/** For `a:b:c`, `a:b` and `a`. */
function parentsOf(path: unknown): string[] {
  // The core refuses a path that is no string.
  if (!isString(path)) return [];
  const parents = [];
  for (let end = path.lastIndexOf(':'); end > 0; end = path.lastIndexOf(':', end - 1)) {
    parents.push(path.slice(0, end));
  }
  return parents;
}
