import {
  describeDelivery,
  kindOf,
  misplacements,
  withKind,
  type PromiseKind,
} from '../broadcasters/broadcaster';
import { pendingWork } from '../broadcasters/pending-work';
import { NO_RESULT } from '../conventions/results';
import { isThenable } from '../util/values';
import { toDelivery, type Call } from './call';
import { callOnError } from './on-error';

// What becomes of a call's result or error. docs/reference/errors.md has the same as a table.

/** What the broadcast gets for a result of a listener or its broadcaster. */
export function handleResult(call: Call, result: unknown): unknown {
  if (!isThenable(result)) return conclude(call, result);
  if (call.delivery === undefined) return followOwnPromise(call, result);

  const kind = kindOf(result);
  if (kind === 'background' || kind === 'enqueue') return followHandedOff(call, result, kind);
  return followBroadcastersPromise(call, result, kind === 'result');
}

/** Gives a thrown error to `onError`, or else throws it on. */
export function handleThrow(call: Call, error: unknown): unknown {
  const handling = handleError(call, error);
  if (handling === undefined || !call.awaits) return NO_RESULT;
  const handled = handling.then(() => NO_RESULT);
  return withKind('onError', handled);
}

/** The promise of a listener that was called directly. Its rejection stays a rejection. */
function followOwnPromise(call: Call, promise: PromiseLike<unknown>): unknown {
  // Left alone, a lazy thenable such as a query builder starts only if the caller awaits it.
  if (call.onError === undefined && !call.options.untilTrue) return promise;
  return follow(call, promise, rethrow);
}

/** The promise of a background delivery or an enqueue, which `drain` knows of already. */
function followHandedOff(call: Call, promise: PromiseLike<unknown>, kind: PromiseKind): unknown {
  // Nobody waits for the background, just as nobody can wait for a worker.
  const isAwaited = call.awaits && kind === 'enqueue';
  const settled = follow(call, promise, isAwaited ? rethrow : logFailure);
  return isAwaited ? settled.then(() => NO_RESULT) : NO_RESULT;
}

/** A promise from any other broadcaster, which stands for the listener's result. */
function followBroadcastersPromise(
  call: Call,
  promise: PromiseLike<unknown>,
  isListenersOwn: boolean,
): unknown {
  const { options, message, awaits } = call;
  const isPicked = options.broadcaster !== undefined;
  // `collect` gives its caller a plain listener's promise, also through the default broadcaster.
  const isCollected = !isPicked && message.passage?.isHook === true;
  // A broadcaster's failure that nobody would get must not crash the process.
  const staysRejection = awaits || isListenersOwn || isCollected;

  const work = isPicked ? pendingWork.track(promise) : promise;
  const settled = follow(call, work, staysRejection ? rethrow : logFailure);
  return awaits || !options.ignoresResult ? settled : NO_RESULT;
}

/** Promises what the broadcast gets. An error that `onError` doesn't take goes to `lastResort`. */
function follow(
  call: Call,
  promise: PromiseLike<unknown>,
  lastResort: (call: Call, error: unknown) => void,
): Promise<unknown> {
  const onRejection = async (error: unknown): Promise<unknown> => {
    try {
      await handleError(call, error);
    } catch (unhandled) {
      lastResort(call, unhandled);
    }
    // A caller that doesn't await may show this promise to the user.
    return call.awaits ? NO_RESULT : undefined;
  };
  return Promise.resolve(promise).then((result) => conclude(call, result), onRejection);
}

/** Ends a call that succeeded, and returns its answer. */
function conclude({ subscription, options }: Call, result: unknown): unknown {
  if (options.untilTrue && result === true) subscription.remove();
  return options.ignoresResult ? NO_RESULT : result;
}

/** Throws the error unless `onError` takes it. Returns a promise if that is still at work. */
function handleError(call: Call, error: unknown): Promise<unknown> | undefined {
  const { onError, message } = call;
  if (onError === undefined || message.passesThrough?.(error)) throw error;
  if (misplacements.get(error as object) === call.listener) throw error;
  return callOnError(onError, error, call.delivery ?? toDelivery(call));
}

function rethrow(_call: Call, error: unknown): never {
  throw error;
}

function logFailure({ delivery }: Call, error: unknown): void {
  console.error('%s', `[earshot] Failed to deliver ${describeDelivery(delivery!)}:`, error);
}
