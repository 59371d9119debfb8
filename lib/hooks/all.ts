import { run, runAsync, type Steps } from '../dispatch/steps';
import type { ArgsOf, EventName, Publishes } from '../types/events';
import { announceHook, ask } from './ask';
import type { AnswerOf, Except } from './types';

/** The results so far, and whether a listener halted the rest. */
export interface AllResult<R> {
  results: Except<R, null | false>[];
  halted: boolean;
}

function* steps(
  publisher: object,
  event: string,
  args: unknown[],
  awaits: boolean,
): Steps<AllResult<any>> {
  const results: unknown[] = [];
  const halted = yield* ask('all', announceHook(publisher, event, args, awaits), (answer) => {
    const halts = answer === false || answer === null;
    if (!halts) results.push(answer);
    return halts;
  });
  return { results, halted };
}

/** Collects results until a listener returns `false`, `null` or `STOP`, which halts and is left out. */
export function all<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): AllResult<AnswerOf<E, K>> {
  return run(steps(publisher, event, args, false));
}

/** `all`, awaiting each listener. */
export function allAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  event: K,
  ...args: ArgsOf<E, K>
): Promise<AllResult<AnswerOf<E, K>>> {
  return runAsync(steps(publisher, event, args, true));
}
