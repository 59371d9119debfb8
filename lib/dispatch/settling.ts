import { describeDelivery } from '../broadcasters/broadcaster';
import { pendingWork } from '../broadcasters/pending-work';
import { kindOf, withKind } from '../broadcasters/promise-kind';
import { NO_ANSWER } from '../conventions/results';
import { isThenable } from '../support/values';
import { toDelivery, type Call } from './call';

// What becomes of a call's result or error. docs/errors.md has the same as a table.

/** What the broadcast gets for a result of a listener or its broadcaster. */
export function handleResult(call: Call, result: unknown): unknown {
  return isThenable(result) ? followPromise(call, result) : answerOf(call, result);
}

/** Gives a thrown error to `onError`, or else throws it on. */
export function handleThrow(call: Call, error: unknown): unknown {
  const handling = handleError(call, error);
  if (handling === undefined || !call.awaits) return NO_ANSWER;
  return withKind(
    'onError',
    handling.then(() => NO_ANSWER),
  );
}

function answerOf({ subscription, options }: Call, result: unknown): unknown {
  if (options.untilTrue && result === true) subscription.remove();
  return options.async ? NO_ANSWER : result;
}

function followPromise(call: Call, promise: PromiseLike<unknown>): unknown {
  const { options, onError, delivery } = call;
  const isDirect = delivery === undefined;
  // Left alone, a lazy thenable such as a query builder starts only if the caller awaits it.
  if (isDirect && !onError && !options.untilTrue) return promise;

  const kind = isDirect ? 'result' : kindOf(promise);
  const isHandedOff = kind === 'background' || kind === 'enqueue';
  const givesAnswer = !isHandedOff && !options.async;
  // Nobody waits for the background, just as nobody can wait for a worker.
  const isAwaited = call.awaits && kind !== 'background';
  // The library's own broadcasters track the work that is handed to them.
  const needsTracking = options.broadcaster !== undefined && !isHandedOff;

  const onResult = (result: unknown): unknown => {
    const answer = answerOf(call, result);
    return givesAnswer ? answer : NO_ANSWER;
  };
  const onRejection = async (error: unknown): Promise<unknown> => {
    try {
      await handleError(call, error);
    } catch (unhandled) {
      // A listener's own rejection stays a rejection. A broadcaster's must not crash the process.
      if (isAwaited || kind === 'result') throw unhandled;
      const heading = `[earshot] Failed to deliver ${describeDelivery(delivery!)}:`;
      console.error('%s', heading, unhandled);
    }
    return isAwaited ? NO_ANSWER : undefined;
  };

  const work = needsTracking ? pendingWork.track(promise) : Promise.resolve(promise);
  const settled = work.then(onResult, onRejection);
  return isAwaited || givesAnswer ? settled : NO_ANSWER;
}

/** Throws the error unless `onError` takes it. Returns a promise if that is still at work. */
function handleError(call: Call, error: unknown): Promise<unknown> | undefined {
  const { onError, message } = call;
  if (onError === undefined || message.passesThrough?.(error)) throw error;
  const result = onError(error, call.delivery ?? toDelivery(call));
  return isThenable(result) ? pendingWork.track(result) : undefined;
}
