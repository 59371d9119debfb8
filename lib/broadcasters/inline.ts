import { isThenable, type Callable } from '../support/values';
import { promiseKinds, type Broadcaster, type Delivery } from './broadcaster';

/** The broadcaster that calls the listener at once and returns its result. */
export const inline: Broadcaster = {
  broadcast({ publisher, listener, method, args }: Delivery): unknown {
    const result = method === undefined ? (listener as Callable).call(publisher, ...args) : (listener as Record<string, Callable>)[method](...args);
    if (isThenable(result)) promiseKinds.set(result, 'result');
    return result;
  },
};
