import type { ArgsOf, EventName, Publishes, ResultOf } from '../core/types/events';
import { runHook, runHookAsync, type HookStrategy } from './ask';
import type { AwaitedResult } from './types';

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
