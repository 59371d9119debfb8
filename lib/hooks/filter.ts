import type { ArgsOf, EventName, Publishes } from '../core/types/events';
import { ask, askAsync, type Hook } from './ask';
import type { AnswerOf, Except, RestOf } from './types';

type Filtered<E, K> = ArgsOf<E, K>[0] | Except<AnswerOf<E, K>, void>;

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
  return ask(publisher, filterHook(event, value, args));
}

/** `filter`, awaiting each listener. */
export function filterAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  value: ArgsOf<E, K>[0],
  ...args: RestOf<E, K>
): Promise<Filtered<E, K>> {
  return askAsync(publisher, filterHook(event, value, args));
}

function filterHook(event: string, value: unknown, rest: unknown[]): Hook<any> {
  return {
    name: 'filter',
    events: [event],
    args: [value, ...rest],
    take(answer) {
      if (answer !== undefined) this.args = [answer, ...rest];
      return false;
    },
    result() {
      return this.args[0];
    },
  };
}
