import type { ArgsOf, EventName, Publishes } from '../core/types/events';
import { runHook, runHookAsync, type HookStrategy } from './ask';
import type { AwaitedResult, Except, RestOf } from './types';

type Filtered<E, K> = ArgsOf<E, K>[0] | Except<AwaitedResult<E, K>, void>;

/**
 * Passes the value through each listener and returns it. A result of `undefined` leaves it as it
 * was.
 */
export function filter<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  value: ArgsOf<E, K>[0],
  ...args: RestOf<E, K>
): Filtered<E, K> {
  return runHook(publisher, filterHook(event, value, args));
}

/** Like `filter`, but awaits each listener before it calls the next. */
export function filterAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  value: ArgsOf<E, K>[0],
  ...args: RestOf<E, K>
): Promise<Filtered<E, K>> {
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
