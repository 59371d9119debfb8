import type { Delivery, ErrorHandler } from '../broadcasters/broadcaster';
import { pendingWork } from '../broadcasters/pending-work';
import { SIGNAL } from '../util/checks';
import { isFunction, isObject, isPlainObject, isString, isThenable } from '../util/values';
import { currentBlocks, followsAsyncCode, runInBlock } from './open-blocks';

// `drain` waits for an async `onError`. One that itself drains, say before it ends the process,
// would wait for itself. So it runs in a block, through which `drain` lets it off.

/** Calls an `onError`, and returns a promise if it is still at work. */
export function callOnError(
  onError: ErrorHandler,
  error: unknown,
  delivery: Delivery,
): Promise<unknown> | undefined {
  let letOff!: () => void;
  const noLongerAwaited = new Promise<void>((resolve) => {
    letOff = resolve;
  });
  const work = (): unknown => onError(error, delivery);
  const result = followsAsyncCode ? runInBlock({ onDrain: letOff }, work) : work();
  if (!isThenable(result)) return undefined;

  void pendingWork.track(noLongerAwaited);
  return Promise.resolve(result).finally(letOff);
}

/**
 * Waits for the pending work, but not for an `onError` that it is called from. The default keeps
 * its `length` 0, or a test runner would pass `done` and wait for that.
 */
export function drain(): Promise<void>;
export function drain(options?: { timeout?: number | undefined }): Promise<void>;
export function drain(options: { timeout?: number | undefined } = {}): Promise<void> {
  for (const block of currentBlocks()) block.onDrain?.();
  return pendingWork.drain(isCallbackArgument(options) ? {} : options);
}

/** Whether it is what a callback gets, such as a test's context or the name of a signal. */
function isCallbackArgument(given: unknown): boolean {
  if (isString(given)) return given.startsWith('SIG');
  const isInstance = isObject(given) && !isPlainObject(given) && !SIGNAL.accepts(given);
  return isInstance || isFunction(given);
}
