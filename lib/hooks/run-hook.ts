import { PUBLISHER } from '../core/conventions/brands';
import { NO_RESULT, placeholderResults, SKIPPED, STOP } from '../core/conventions/results';
import { core, type HookCall } from '../core/operations';
import { andThen } from '../core/util/async';
import { check } from '../core/util/checks';
import { describe } from '../core/util/describe';
import { isThenable } from '../core/util/values';

/** How one call of a hook, such as `first` or `filter`, combines its listeners' results. */
export interface HookStrategy<Result> {
  readonly name: string;
  /** The names to broadcast, one after another. */
  readonly events: readonly string[];
  /** The arguments for the next listener. */
  args: readonly unknown[];
  /** Whether the synchronous form of the hook accepts a promise as a result. */
  readonly acceptsPromises?: boolean;
  /** Receives one listener's result. Returns true to skip the remaining listeners. */
  onResult(returned: unknown): boolean;
  /** Returns the hook's own result. `isHalted` is also true after a listener returned `STOP`. */
  result(isHalted: boolean): Result;
}

/**
 * Calls the listeners in order, passes each result to the strategy, and returns the hook's result.
 */
export function runHook<Result>(publisher: object, hook: HookStrategy<Result>): Result {
  const hookCall = startHook(publisher, hook.events, hook.args);
  const isHalted = hookCall.forEach((listener) => {
    const result = listener.call(hook.args);
    if (isThenable(result) && !hook.acceptsPromises) refusePromise(hook, listener.event);
    return passResultToHook(hook, result);
  });
  hookCall.finish();
  return hook.result(isHalted);
}

/** Like `runHook`, but awaits each listener before it calls the next. */
export async function runHookAsync<Result>(
  publisher: object,
  hook: HookStrategy<Result>,
): Promise<Result> {
  const hookCall = startHook(publisher, hook.events, hook.args);
  const isHalted = await hookCall.forEachAsync((listener) =>
    andThen(listener.call(hook.args), (result) => passResultToHook(hook, result)),
  );
  await hookCall.finish();
  return hook.result(isHalted);
}

/** Checks the publisher, and starts a hook call, which fixes the listeners that it will reach. */
export function startHook(
  publisher: object,
  events: readonly string[],
  args: readonly unknown[],
): HookCall {
  check("A hook's publisher", publisher, PUBLISHER);
  return core.startHook(publisher, events, args);
}

/** Whether a value is a listener's real result, and not a marker such as `SKIPPED` or `STOP`. */
export function isListenerResult(result: unknown): boolean {
  if (result === SKIPPED || result === NO_RESULT || result === STOP) return false;
  return !placeholderResults.has(result as object);
}

function passResultToHook(hook: HookStrategy<unknown>, result: unknown): unknown {
  if (!isListenerResult(result)) return result;
  const halts = hook.onResult(result);
  return halts ? STOP : NO_RESULT;
}

function refusePromise({ name }: HookStrategy<unknown>, event: string): never {
  throw new TypeError(
    `A listener of ${describe(event)} returned a promise, which ${name} can't wait for. ` +
      `Use ${name}Async.`,
  );
}
