/// <reference lib="esnext.disposable" preserve="true" />
import { addInterceptor, type ListenerCall } from '../core/broadcasters/interceptors';
import { check, FUNCTION } from '../core/util/checks';
import { disposable } from '../core/util/runtime';

/**
 * A function that `instrument` runs around each call of a listener. `next` calls the listener, and
 * returns its result or throws its error.
 */
export type Instrument = (call: ListenerCall, next: () => unknown) => unknown;

/** What `instrument` returns. Call it to remove the wrapper. It also works with `using`. */
export type Undo = (() => void) & Disposable;

/**
 * Runs your function around every call of a listener in this process, for logs or metrics. Your
 * function must return what `next()` returns, and must not be `async`. Returns a function that
 * removes the wrapper.
 * @example
 * const removeWrapper = instrument((call, next) => {
 *   console.log(call.event, call.mode);
 *   return next();
 * });
 */
export function instrument(wrap: Instrument): Undo {
  check('The instrument', wrap, FUNCTION);
  const remove = addInterceptor({ aroundCall: (call, next) => wrap(call, next) });
  return disposable(remove, remove);
}
