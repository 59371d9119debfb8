import type { ExpectedBroadcast } from '../testing/expectation';

/** The matchers as `expect` offers them. Await them for an async block. */
export interface BroadcastMatchers {
  /** Asserts that the block or recording has this broadcast. */
  toBroadcast(expected: string | ExpectedBroadcast, ...args: unknown[]): void | Promise<void>;
  /** Asserts that it has these broadcasts in this order, with any others between. */
  toBroadcastInOrder(...expected: (string | ExpectedBroadcast)[]): void | Promise<void>;
}
