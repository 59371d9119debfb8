import { isThenable, type Callable } from '../support/values';
import { KIND, type Broadcaster, type Delivery } from './broadcaster';

/** Makes the call that a delivery describes. */
export const callListener = ({ publisher, listener, method, args }: Delivery): unknown =>
  method === undefined
    ? (listener as Callable).call(publisher, ...args)
    : (listener as Record<string, Callable>)[method](...args);

/** The broadcaster that calls the listener at once and returns its result. */
export const inline: Broadcaster = {
  broadcast(delivery: Delivery): unknown {
    const result = callListener(delivery);
    return isThenable(result)
      ? Object.assign(Promise.resolve(result).then(), { [KIND]: 'result' })
      : result;
  },
};
