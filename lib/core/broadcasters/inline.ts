import { isThenable, type Callable } from '../util/values';
import { withKind, type Broadcaster, type Delivery } from './broadcaster';
import { interceptCall, interceptors, type Mode } from './interceptors';

/** Makes the call that a delivery describes. */
export function callListener(delivery: Delivery, mode: Mode): unknown {
  if (interceptors.installed === undefined) return invoke(delivery);
  return callIntercepted(delivery, mode, () => invoke(delivery));
}

/** Runs `work`, which makes that call, inside the interceptors. */
export function callIntercepted(delivery: Delivery, mode: Mode, work: () => unknown): unknown {
  const { event, args, listener, method, publisher } = delivery;
  const call = { event, args: [...args], listener, method, publisher, mode };
  return interceptCall(call, { delivery }, work);
}

function invoke({ publisher, listener, method, args }: Delivery): unknown {
  if (method === undefined) return (listener as Callable).call(publisher, ...args);
  return (listener as Record<string, Callable>)[method](...args);
}

/**
 * The broadcaster that calls the listener at once, and returns its result. Use it in a broadcaster
 * of your own to make the call.
 * @example const direct: Broadcaster = { broadcast: (delivery) => inline.broadcast(delivery) };
 */
export const inline: Broadcaster = {
  broadcast(delivery: Delivery): unknown {
    const result = callListener(delivery, 'inline');
    if (!isThenable(result)) return result;
    // The kind goes on a copy, since the listener's promise is the user's object.
    const copy = Promise.resolve(result).then();
    return withKind('result', copy);
  },
};
