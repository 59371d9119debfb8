// eslint-disable-next-line @typescript-eslint/triple-slash-reference -- types only, with nothing to load
/// <reference path="./vitest.mts" preserve="true" />
import { andThen } from '../core/util/async';
import { isFunction, isObject } from '../core/util/values';
import {
  broadcastsOf,
  judgeBroadcast,
  judgeOrder,
  type Asker,
  type ExpectedBroadcast,
  type Runner,
  type Verdict,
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
 * The matchers for Jest and Vitest.
 * @example expect.extend(matchers); expect(() => useCase.call(7)).toBroadcast('orderCancelled', 7);
 */
export const matchers = {
  toBroadcast(
    subject: unknown,
    expected: string | ExpectedBroadcast,
    ...args: unknown[]
  ): Verdict | Promise<Verdict> {
    const judge = judgeBroadcast(expected, args, asAsker(this));
    return andThen(broadcastsOf(subject), judge);
  },
  toBroadcastInOrder(
    subject: unknown,
    ...expected: (string | ExpectedBroadcast)[]
  ): Verdict | Promise<Verdict> {
    const judge = judgeOrder(expected, asAsker(this));
    return andThen(broadcastsOf(subject), judge);
  },
};

/** What a matcher's `this` tells, which is nothing if the matcher was called directly. */
function asAsker(context: unknown): Asker {
  const isRunner = isObject(context) && isFunction(context.equals) && isObject(context.utils);
  const runner = isRunner ? (context as unknown as Runner) : undefined;
  return { runner, isNegated: isObject(context) && Boolean(context.isNot) };
}
