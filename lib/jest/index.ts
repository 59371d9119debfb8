// eslint-disable-next-line @typescript-eslint/triple-slash-reference -- types only, with nothing to load
/// <reference path="./vitest.mts" preserve="true" />
import { andThen } from '../core/util/async';
import { isFunction, isObject } from '../core/util/values';
import {
  broadcastsOf,
  createBroadcastMatcher,
  createOrderMatcher,
  type ExpectedBroadcast,
  type MatcherContext,
  type MatcherResult,
  type TestRunner,
} from '../testing/for-runners';
import type { BroadcastMatchers } from './broadcast-matchers';

// Vitest 4 extends the global interface too, and @jest/globals uses the one in `expect`. The type
// parameters must repeat Jest's. In the declaration file, a module that isn't installed is no
// error.
/* eslint-disable @typescript-eslint/no-namespace, @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars */
declare global {
  namespace jest {
    interface Matchers<R> extends BroadcastMatchers {}
  }
}

// @ts-expect-error it isn't installed here
declare module 'expect' {
  interface Matchers<R extends void | Promise<void>> extends BroadcastMatchers {}
}
/* eslint-enable */

/**
 * The matchers `toBroadcast` and `toBroadcastInOrder` for Jest and Vitest. Pass this object to
 * `expect.extend`.
 * @example
 * expect.extend(matchers);
 * expect(() => cancelOrder.call(7)).toBroadcast('orderCancelled', 7);
 */
export const matchers = {
  /** The matcher that the test runner calls for `expect(fn).toBroadcast(event, ...args)`. */
  toBroadcast(
    subject: unknown,
    expected: string | ExpectedBroadcast,
    ...args: unknown[]
  ): MatcherResult | Promise<MatcherResult> {
    const match = createBroadcastMatcher(expected, args, toMatcherContext(this));
    return andThen(broadcastsOf(subject), match);
  },
  /** The matcher that the test runner calls for `expect(fn).toBroadcastInOrder(...events)`. */
  toBroadcastInOrder(
    subject: unknown,
    ...expected: (string | ExpectedBroadcast)[]
  ): MatcherResult | Promise<MatcherResult> {
    const match = createOrderMatcher(expected, toMatcherContext(this));
    return andThen(broadcastsOf(subject), match);
  },
};

/**
 * Reads the `this` that Jest or Vitest gives a matcher. A matcher that is called directly has none.
 */
function toMatcherContext(context: unknown): MatcherContext {
  const isRunner = isObject(context) && isFunction(context.equals) && isObject(context.utils);
  const runner = isRunner ? (context as unknown as TestRunner) : undefined;
  return { runner, isNegated: isObject(context) && Boolean(context.isNot) };
}
