import { pendingWork } from '../broadcasters/pending-work';
import { isObserver } from '../blocks/blocks';
import { currentBlocks, followsAsyncCode, runInBlock } from '../blocks/stack';
import { hasValidOption, MILLISECONDS, readOptionsFrom, SIGNAL } from '../util/checks';
import { isFunction, isObject, isPlainObject, isString, isThenable } from '../util/values';

const RULES = { timeout: MILLISECONDS };

/** Waits for the pending work, but not for an `onError` that it is called from. */
export async function drain(given: unknown): Promise<void> {
  for (const observer of currentBlocks().filter(isObserver)) observer.onDrain?.();
  if (isCallbackArgument(given)) return pendingWork.drain(undefined);
  const { timeout } = readOptionsFrom<{ timeout?: number }>(given, RULES);
  return pendingWork.drain(timeout);
}

/**
 * Calls an `onError`, and has `drain` wait for it if it is async. An `onError` that itself drains,
 * say before it ends the process, would wait for itself, so that call ends the wait.
 */
export function trackOnError(callOnError: () => unknown): Promise<unknown> | undefined {
  let stopWaiting!: () => void;
  const waiting = new Promise<void>((resolve) => {
    stopWaiting = resolve;
  });
  const observer = { onDrain: stopWaiting };
  const result = followsAsyncCode ? runInBlock(observer, callOnError) : callOnError();
  if (!isThenable(result)) return undefined;

  void pendingWork.track(waiting);
  return Promise.resolve(result).finally(stopWaiting);
}

/** Whether it is what a callback gets in place of options, such as a test's context or "SIGTERM". */
function isCallbackArgument(given: unknown): boolean {
  if (isString(given)) return given.startsWith('SIG');
  if (isFunction(given)) return true;
  const isInstance = isObject(given) && !isPlainObject(given) && !SIGNAL.accepts(given);
  return isInstance && !hasValidOption(given, RULES);
}
