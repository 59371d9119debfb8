import { run, runAsync, type Steps } from '../dispatch/steps';
import type { ArgsOf, EventName, Publishes } from '../types/events';
import { announceHook, ask } from './ask';
import type { AnswerOf, Except, RestOf } from './types';

type Filtered<E, K> = ArgsOf<E, K>[0] | Except<AnswerOf<E, K>, void>;

// The value is the first of `args`, and is replaced there for the next listener.
function* steps(publisher: object, event: string, args: unknown[], awaits: boolean): Steps<any> {
  yield* ask('filter', announceHook(publisher, event, args, awaits), (answer) => {
    if (answer !== undefined) args[0] = answer;
    return false;
  });
  return args[0];
}

/** Passes the value through each listener and returns it. A result of `undefined` leaves it as it was. */
export function filter<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  value: ArgsOf<E, K>[0],
  ...args: RestOf<E, K>
): Filtered<E, K> {
  return run(steps(publisher, event, [value, ...args], false));
}

/** `filter`, awaiting each listener. */
export function filterAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  value: ArgsOf<E, K>[0],
  ...args: RestOf<E, K>
): Promise<Filtered<E, K>> {
  return runAsync(steps(publisher, event, [value, ...args], true));
}
