import { unwatch } from '../subscription/lifetime';
import { subscribe } from '../subscription/subscribe';
import { candidates, createList } from '../subscription/subscription-list';
import type { SubscribeOptions } from '../types/options';
import { runInScope } from './scope';

/**
 * Lets listeners hear every publisher within the block, across its `await`s and timers, until it
 * returns, throws or settles. Returns what the block returns.
 * @example await withListeners(new Audit(user), () => placeOrder.call(cart));
 */
export function withListeners<T>(listeners: object | readonly object[], block: () => T): T;
export function withListeners<T>(
  listeners: object | readonly object[],
  options: SubscribeOptions | undefined,
  block: () => T,
): T;
export function withListeners(listeners: object, ...rest: unknown[]): unknown {
  const block = rest.pop() as () => unknown;
  const list = createList();
  subscribe(list, listeners, rest[0] as SubscribeOptions, list);
  // They aren't removed at the end: a broadcast made in the block may be held and delivered later.
  return runInScope({ list }, block, () => candidates(list).forEach(unwatch));
}
