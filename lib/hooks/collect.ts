import type { ArgsOf, EventName, Publishes, ResultOf } from '../core/types/events';
import { ask, askAsync, type Hook } from './ask';
import type { AnswerOf } from './types';

/** Broadcasts, and returns every listener's result in order. */
export function collect<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): ResultOf<E, K>[] {
  return ask(publisher, collectHook(event, args));
}

/** `collect`, awaiting each listener. */
export function collectAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<AnswerOf<E, K>[]> {
  return askAsync(publisher, collectHook(event, args));
}

function collectHook(event: string, args: unknown[]): Hook<any[]> {
  const results: unknown[] = [];
  return {
    name: 'collect',
    events: [event],
    args,
    // Unlike the other hooks, it needs no answer to go on.
    acceptsPromises: true,
    take(answer) {
      results.push(answer);
      return false;
    },
    result: () => results,
  };
}
