import {
  describeDelivery,
  kindOf,
  TransactionRequiredError,
  withKind,
  type PromiseKind,
} from '../broadcasters/broadcaster';
import { pendingWork } from '../broadcasters/pending-work';
import { NO_RESULT } from '../conventions/results';
import { isThenable } from '../util/values';
import { trackOnError } from './drain';
import { toDelivery, type Call } from './message';

// What becomes of a call's result or error. docs/reference/errors.md shows these rules as a table.

/** Returns what the broadcast gets for the result of a listener or of its broadcaster. */
export function handleResult(call: Call, result: unknown): unknown {
  if (!isThenable(result)) return handleSuccess(call, result);
  if (call.delivery === undefined) return handleListenerPromise(call, result);

  const kind = kindOf(result);
  if (kind === 'background' || kind === 'enqueue') return handleAsyncDelivery(call, result, kind);
  return handleBroadcasterPromise(call, result, kind === 'result');
}

/** Gives a thrown error to `onError`, or throws it again if there is none. */
export function handleThrow(call: Call, error: unknown): unknown {
  const handling = handleError(call, error);
  if (handling === undefined || !call.awaits) return NO_RESULT;
  const handled = handling.then(() => NO_RESULT);
  return withKind('onError', handled);
}

/** Handles the promise of a listener that was called directly. Its rejection stays a rejection. */
function handleListenerPromise(call: Call, promise: PromiseLike<unknown>): unknown {
  // If it is left alone, a lazy thenable such as a query builder starts only if the caller awaits it.
  if (call.onError === undefined && !call.options.untilTrue) return promise;
  return settle(call, promise, rethrow);
}

/** Handles the promise of a background delivery or an enqueue, which `drain` tracks already. */
function handleAsyncDelivery(
  call: Call,
  promise: PromiseLike<unknown>,
  kind: PromiseKind,
): unknown {
  // A caller awaits the storing of a job, but never a listener in the background or on a worker.
  const isAwaited = call.awaits && kind === 'enqueue';
  const settled = settle(call, promise, isAwaited ? rethrow : logFailure);
  return isAwaited ? settled.then(() => NO_RESULT) : NO_RESULT;
}

/** Handles the promise of any other broadcaster, which stands for the listener's result. */
function handleBroadcasterPromise(
  call: Call,
  promise: PromiseLike<unknown>,
  isListenersOwn: boolean,
): unknown {
  const { options, message, awaits } = call;
  const isChosen = options.broadcaster !== undefined;
  // `collect` gives its caller a plain listener's promise, also through the default broadcaster.
  const isCollected = !isChosen && message.pending?.isHook === true;
  // A broadcaster's failure that no caller would get is logged, so that it can't end the process.
  const staysRejection = awaits || isListenersOwn || isCollected;

  const work = isChosen ? pendingWork.track(promise) : promise;
  const settled = settle(call, work, staysRejection ? rethrow : logFailure);
  return awaits || !options.ignoresResult ? settled : NO_RESULT;
}

/** Promises what the broadcast gets. An error that no `onError` takes goes to `onUnhandled`. */
function settle(
  call: Call,
  promise: PromiseLike<unknown>,
  onUnhandled: (call: Call, error: unknown) => void,
): Promise<unknown> {
  const onRejection = async (error: unknown): Promise<unknown> => {
    try {
      await handleError(call, error);
    } catch (unhandled) {
      onUnhandled(call, unhandled);
    }
    // A caller that doesn't await may return this promise to the user, who must not see the symbol.
    return call.awaits ? NO_RESULT : undefined;
  };
  return Promise.resolve(promise).then((result) => handleSuccess(call, result), onRejection);
}

function handleSuccess({ subscription, options }: Call, result: unknown): unknown {
  if (options.untilTrue && result === true) subscription.remove();
  return options.ignoresResult ? NO_RESULT : result;
}

/** Throws the error unless `onError` takes it. Returns a promise if `onError` is async. */
function handleError(call: Call, error: unknown): Promise<unknown> | undefined {
  const { onError, message, listener } = call;
  if (onError === undefined || message.skipsOnError?.(error)) throw error;
  // A missing transaction is a mistake of the code that broadcast, and not of this listener.
  if (error instanceof TransactionRequiredError && error.listener === listener) throw error;
  const delivery = call.delivery ?? toDelivery(call);
  return trackOnError(() => onError(error, delivery));
}

function rethrow(_call: Call, error: unknown): never {
  throw error;
}

function logFailure({ delivery, options }: Call, error: unknown): void {
  options.logFailure(`Failed to deliver ${describeDelivery(delivery!)}`, error);
}
