import { PUBLISHER } from '../core/conventions/brands';
import { NO_RESULT, placeholderResults, SKIPPED, STOP } from '../core/conventions/results';
import { core, type HookCall } from '../core/operations';
import { andThen } from '../core/util/async';
import { check } from '../core/util/checks';
import { describe } from '../core/util/describe';
import { isThenable } from '../core/util/values';

/** One run of a hook whose listeners answer in turn. */
export interface Hook<Result> {
  readonly name: string;
  /** The names to broadcast, one after another. */
  readonly events: readonly string[];
  /** What the next listener is called with. */
  args: readonly unknown[];
  /** Whether a promise will do as an answer, even where it can't be awaited. */
  readonly acceptsPromises?: boolean;
  /** Takes a listener's answer. Returns true to halt. */
  take(answer: unknown): boolean;
  /** What the hook returns. `isHalted` is also true after `STOP`. */
  result(isHalted: boolean): Result;
}

/** Gives each listener's answer to the hook, and returns the hook's result. */
export function ask<Result>(publisher: object, hook: Hook<Result>): Result {
  const question = openQuestion(publisher, hook.events, hook.args);
  const isHalted = question.forEach((turn) => {
    const result = turn.call(hook.args);
    if (isThenable(result) && !hook.acceptsPromises) refusePromise(hook, turn.event);
    return offer(hook, result);
  });
  question.finish();
  return hook.result(isHalted);
}

/** `ask`, awaiting each listener. */
export async function askAsync<Result>(publisher: object, hook: Hook<Result>): Promise<Result> {
  const question = openQuestion(publisher, hook.events, hook.args);
  const isHalted = await question.forEachAsync((turn) =>
    andThen(turn.call(hook.args), (result) => offer(hook, result)),
  );
  await question.finish();
  return hook.result(isHalted);
}

/** The core's `openQuestion`, for a publisher that is yet to be checked. */
export function openQuestion(
  publisher: object,
  events: readonly string[],
  args: readonly unknown[],
): HookCall {
  check("A hook's publisher", publisher, PUBLISHER);
  return core.startHook(publisher, events, args);
}

/** Whether what a call gave is the listener's answer. */
export function isAnswer(result: unknown): boolean {
  if (result === SKIPPED || result === NO_RESULT || result === STOP) return false;
  return !placeholderResults.has(result as object);
}

function offer(hook: Hook<unknown>, result: unknown): unknown {
  if (!isAnswer(result)) return result;
  const halts = hook.take(result);
  return halts ? STOP : NO_RESULT;
}

function refusePromise({ name }: Hook<unknown>, event: string): never {
  throw new TypeError(
    `A listener of ${describe(event)} returned a promise, which ${name} can't wait for. ` +
      `Use ${name}Async.`,
  );
}
