import { addListeners } from '../subscriptions/subscribe';
import { stopAutoRemoval, SubscriptionSet } from '../subscriptions/subscription-set';
import { allPublishersTarget } from '../subscriptions/target';
import type { SubscribeOptions } from '../types/options';
import { refuse } from '../util/checks';
import { isFunction } from '../util/values';
import { runInBlock } from './stack';

/** Lets these listeners hear every broadcast of the work. `rest` has any options, then the work. */
export function withListeners(listeners: object, rest: unknown[]): unknown {
  const hasOptionsLast = isFunction(rest[0]) && rest.length === 2;
  if (rest.length > 2 || hasOptionsLast) {
    const expected = 'a listener or an array of them, then any options, then a block';
    refuse('The arguments of withListeners', expected, [listeners, ...rest]);
  }
  const work = rest.pop() as () => unknown;
  const options = rest.pop() as SubscribeOptions | undefined;

  const subscriptions = new SubscriptionSet();
  const created = addListeners(allPublishersTarget(subscriptions), listeners, options);
  // They aren't removed at the end, because a broadcast may still be held for them.
  const onClose = (): void => created.forEach(stopAutoRemoval);
  return runInBlock({ temporaryListeners: subscriptions }, work, { onClose });
}
