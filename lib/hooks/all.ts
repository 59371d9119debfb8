import type { ArgsOf, EventName, Publishes } from '../core/types/events';
import { ask, askAsync, type Hook } from './ask';
import type { AnswerOf, Except } from './types';

/** The results so far, and whether a listener halted the rest. */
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
): AllResult<AnswerOf<E, K>> {
  return ask(publisher, allHook(event, args));
}

/** `all`, awaiting each listener. */
export function allAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<AllResult<AnswerOf<E, K>>> {
  return askAsync(publisher, allHook(event, args));
}

function allHook(event: string, args: unknown[]): Hook<AllResult<any>> {
  const results: unknown[] = [];
  return {
    name: 'all',
    events: [event],
    args,
    take(answer) {
      const halts = answer === false || answer === null;
      if (!halts) results.push(answer);
      return halts;
    },
    result: (halted) => ({ results, halted }),
  };
}
