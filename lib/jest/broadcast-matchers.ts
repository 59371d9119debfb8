import type { KnownEvents } from '../core/types/global-events';
import type {
  NameOrExpectedBroadcast,
  ExpectedBroadcast,
  ExpectedInOrder,
} from '../testing/for-runners';

/** The matchers that `expect.extend(matchers)` adds to Jest and Vitest. */
export interface BroadcastMatchers {
  /**
   * Runs the function, and asserts that it broadcasts the event, with these arguments if you give
   * any. If the function is async, await the assertion. `expect` also takes the result of
   * `startRecording()` in place of a function.
   * @example expect(() => cancelOrder.call(7)).toBroadcast('orderCancelled', 7);
   */
  toBroadcast<K extends string, E = KnownEvents>(
    expected: NameOrExpectedBroadcast<K, E>,
    ...args: unknown[]
  ): void | Promise<void>;
  /**
   * Runs the function, and asserts that it broadcasts these events in this order, with any others
   * in between. If the function is async, await the assertion. `expect` also takes the result of
   * `startRecording()` in place of a function.
   * @example await expect(() => placeOrder.call(cart)).toBroadcastInOrder('reserved', 'orderPlaced');
   */
  toBroadcastInOrder<const Entries extends readonly (string | ExpectedBroadcast)[]>(
    ...expected: ExpectedInOrder<Entries>
  ): void | Promise<void>;
}
