import type { ArgsOf, EventName, Publishes } from '../core/types/events';
import { runHook, runHookAsync, type HookStrategy } from './ask';
import type { AwaitedResult, Except } from './types';

type First<E, K> = Except<AwaitedResult<E, K>, void | null | false> | undefined;

/**
 * Returns the first result other than `undefined`, `null` or `false`. Later listeners aren't
 * called.
 */
export function first<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): First<E, K> {
  return runHook(publisher, firstHook(event, args));
}

/** Like `first`, but awaits each listener before it calls the next. */
export function firstAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<First<E, K>> {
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
