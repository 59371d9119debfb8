import { core } from '../core/operations';

/**
 * Runs the block, keeping its broadcasts from global and class listeners. Returns its value.
 * @example const order = await withoutGlobalListeners(() => placeOrder.call(cart));
 */
export function withoutGlobalListeners<T>(block: () => T): T {
  return core.observe({ hidesGlobalListeners: true }, block);
}
