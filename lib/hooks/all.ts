import type { ArgsOf, EventName, Publishes } from '../core/types/events';
import { runHook, runHookAsync, type HookStrategy } from './ask';
import type { AwaitedResult, Except } from './types';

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
