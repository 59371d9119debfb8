import { deliver } from '../dispatch/deliver';
import { dispatch } from '../dispatch/message';
import { run, runAsync, type Steps } from '../dispatch/steps';
import { after } from '../support/after';
import type { ArgsOf, EventName, Publishes, ResultOf } from '../types/events';
import { announceHook, isAnswer } from './ask';
import type { AnswerOf } from './types';

function* steps(publisher: object, event: string, args: unknown[], awaits: boolean): Steps<any[]> {
  const results: unknown[] = [];
  const keep = (result: unknown): unknown => {
    if (isAnswer(result)) results.push(result);
    return result;
  };
  // Unlike the other hooks it needs no answer to go on, so a promise is a result like any other.
  yield* dispatch(announceHook(publisher, event, args, awaits), (subscription, call) =>
    awaits ? after(deliver(subscription, call), keep) : keep(deliver(subscription, call)),
  );
  return results;
}

/** Broadcasts, and returns every listener's result in order. */
export function collect<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): ResultOf<E, K>[] {
  return run(steps(publisher, event, args, false));
}

/** `collect`, awaiting each listener. */
export function collectAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<AnswerOf<E, K>[]> {
  return runAsync(steps(publisher, event, args, true));
}
