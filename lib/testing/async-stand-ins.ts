import type { Delivery } from '../core/broadcasters/broadcaster';
import { inline } from '../core/broadcasters/inline';
import { NO_RESULT } from '../core/conventions/results';
import { core } from '../core/operations';
import { andThen, type After } from '../core/util/async';

/**
 * Runs the block and returns, unsent, its deliveries to subscriptions with `async` or
 * `broadcaster`.
 */
export function fakeAsync<T>(block: () => T): After<T, Delivery[]> {
  const deliveries: Delivery[] = [];
  const broadcast = (delivery: Delivery): unknown => {
    deliveries.push(delivery);
    return NO_RESULT;
  };
  return andThen(core.observe({ broadcasterOverride: { broadcast } }, block), () => deliveries);
}

/**
 * Runs the block, calling subscriptions with `async` or `broadcaster` at once. Returns what the
 * block returns.
 */
export function inlineAsync<T>(block: () => T): T {
  return core.observe({ broadcasterOverride: inline }, block);
}
