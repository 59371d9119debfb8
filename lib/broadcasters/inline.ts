import { isThenable, type Callable } from '../support/values';
import type { Broadcaster, Delivery } from './broadcaster';
import { withKind } from './promise-kind';

/** Makes the call that a delivery describes. */
export function callListener({ publisher, listener, method, args }: Delivery): unknown {
  if (method === undefined) return (listener as Callable).call(publisher, ...args);
  return (listener as Record<string, Callable>)[method](...args);
}

/** The broadcaster that calls the listener at once and returns its result. */
export const inline: Broadcaster = {
  broadcast(delivery: Delivery): unknown {
    const result = callListener(delivery);
    if (!isThenable(result)) return result;
    // A promise of our own, since the listener's isn't ours to mark.
    const copy = Promise.resolve(result).then();
    return withKind('result', copy);
  },
};
