import type { ArgsOf, EventName, Publishes } from '../core/types/events';
import { ask, askAsync, type Hook } from './ask';
import type { AnswerOf, Except } from './types';

type First<E, K> = Except<AnswerOf<E, K>, void | null | false> | undefined;

/**
 * Returns the first result other than `undefined`, `null` or `false`. Later listeners aren't
 * called.
 */
export function first<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): First<E, K> {
  return ask(publisher, firstHook(event, args));
}

/** `first`, awaiting each listener. */
export function firstAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<First<E, K>> {
  return askAsync(publisher, firstHook(event, args));
}

function firstHook(event: string, args: unknown[]): Hook<any> {
  let found: unknown;
  return {
    name: 'first',
    events: [event],
    args,
    take(answer) {
      if (answer !== null && answer !== false) found = answer;
      return found !== undefined;
    },
    result: () => found,
  };
}
