import { util } from '../support/runtime';

/** How some work ended. */
export type Ending =
  { readonly hasFailed: false } | { readonly hasFailed: true; readonly error: unknown };

/**
 * Runs the work, tells `onEnd` when it has ended, and passes on its result or error. A thenable
 * that is no promise counts as a result: to wait for it would start a lazy one.
 */
export function watchEnd(work: () => unknown, onEnd: (ending: Ending) => void): unknown {
  const succeed = (result: unknown): unknown => {
    onEnd({ hasFailed: false });
    return result;
  };
  const fail = (error: unknown): never => {
    onEnd({ hasFailed: true, error });
    throw error;
  };

  let result;
  try {
    result = work();
  } catch (error) {
    fail(error);
  }
  // The new promise takes the old one's place, so a rejection that nobody handles still shows.
  return isPromise(result) ? result.then(succeed, fail) : succeed(result);
}

/** Whether a value is a real promise, of any realm. A query builder may claim to be one. */
function isPromise(value: unknown): value is Promise<unknown> {
  return util?.types?.isPromise ? util.types.isPromise(value) : value instanceof Promise;
}
