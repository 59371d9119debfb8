import type { KnownEvents } from '../core/types/global-events';
import type {
  NameOrExpectedBroadcast,
  ExpectedBroadcast,
  ExpectedInOrder,
} from '../testing/for-runners';

/** The matchers as `expect` offers them. Await them for an async block. */
export interface BroadcastMatchers {
  /** Asserts that the block or recording has this broadcast. */
  toBroadcast<K extends string, E = KnownEvents>(
    expected: NameOrExpectedBroadcast<K, E>,
    ...args: unknown[]
  ): void | Promise<void>;
  /**
   * Asserts that the block or recording has these broadcasts in this order, with any others
   * between.
   */
  toBroadcastInOrder<const Entries extends readonly (string | ExpectedBroadcast)[]>(
    ...expected: ExpectedInOrder<Entries>
  ): void | Promise<void>;
}
