/// <reference lib="esnext.disposable" preserve="true" />
import { addInterceptor, type ListenerCall } from '../core/broadcasters/interceptors';
import { check, FUNCTION } from '../core/util/checks';
import { disposable } from '../core/util/runtime';

/**
 * Wraps one listener call. `next` calls the listener, and returns its result or throws its error.
 */
export type Instrument = (call: ListenerCall, next: () => unknown) => unknown;

/** Removes the instrument. It also works with `using`. */
export type Undo = (() => void) & Disposable;

/**
 * Wraps every call of a listener or a handler in the process, where it really runs. The oldest
 * instrument is outermost. One that passes on what `next` returns or throws changes nothing. An
 * `async` one makes every listener async.
 * @example
 * const undo = instrument((call, next) => {
 *   calls.add(1, { event: call.event });
 *   return next();
 * });
 */
export function instrument(wrap: Instrument): Undo {
  check('The instrument', wrap, FUNCTION);
  const remove = addInterceptor({ aroundCall: (call, next) => wrap(call, next) });
  return disposable(remove, remove);
}
