import { after } from '../support/after';
import type { ExpectedBroadcast } from '../testing/expectation';
import { broadcastsOf, judgeBroadcast, judgeOrder, type Verdict } from '../testing/verdict';

/** The matchers as `expect` offers them. Await them for an async block. */
export interface BroadcastMatchers {
  /** Asserts that the block or recording has this broadcast. */
  toBroadcast(expected: string | ExpectedBroadcast, ...args: unknown[]): void | Promise<void>;
  /** Asserts that it has these broadcasts in this order, with any others between. */
  toBroadcastInOrder(...expected: (string | ExpectedBroadcast)[]): void | Promise<void>;
}

declare global {
  // Vitest's assertions extend this interface as well.
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace jest {
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- it must repeat Jest's parameters
    interface Matchers<R, T = {}> extends BroadcastMatchers {}
  }
}

/**
 * The matchers for Jest and Vitest.
 * @example expect.extend(matchers); expect(() => useCase.call(7)).toBroadcast('orderCancelled', 7);
 */
export const matchers = {
  toBroadcast(subject: unknown, expected: string | ExpectedBroadcast, ...args: unknown[]): Verdict | Promise<Verdict> {
    const judge = judgeBroadcast(expected, args);
    return after(broadcastsOf(subject), judge);
  },
  toBroadcastInOrder(subject: unknown, ...expected: (string | ExpectedBroadcast)[]): Verdict | Promise<Verdict> {
    const judge = judgeOrder(expected);
    return after(broadcastsOf(subject), judge);
  },
};
