import { run, runAsync, type Steps } from '../dispatch/steps';
import type { ArgsOf, EventName, Publishes } from '../types/events';
import { announceHook, ask } from './ask';
import type { AnswerOf, Except } from './types';

type First<E, K> = Except<AnswerOf<E, K>, void | null | false> | undefined;

function* steps(publisher: object, event: string, args: unknown[], awaits: boolean): Steps<any> {
  let found: unknown;
  yield* ask('first', announceHook(publisher, event, args, awaits), (answer) => {
    if (answer !== null && answer !== false) found = answer;
    return found !== undefined;
  });
  return found;
}

/** Returns the first result other than `undefined`, `null` or `false`. Later listeners aren't called. */
export function first<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): First<E, K> {
  return run(steps(publisher, event, args, false));
}

/** `first`, awaiting each listener. */
export function firstAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<First<E, K>> {
  return runAsync(steps(publisher, event, args, true));
}
