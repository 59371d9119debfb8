import { AssertionError } from 'node:assert';
import type { KnownEvents } from '../core/types/global-events';
import { andThen, type After } from '../core/util/async';
import type { NameOrExpectedBroadcast } from './expectation';
import { broadcastsOf, createBroadcastMatcher } from './matchers';
import type { Recording } from './recording';
import { reportIfUnawaited } from './unawaited';

function assertThat(
  shouldMatch: boolean,
  subject: unknown,
  expected: unknown,
  args: unknown[],
): any {
  const match = createBroadcastMatcher(expected, args, { isNegated: !shouldMatch });
  const result = andThen(broadcastsOf(subject), (broadcasts) => {
    const { pass, message } = match(broadcasts);
    if (pass !== shouldMatch) {
      throw new AssertionError({
        message: message(),
        operator: shouldMatch ? 'assertBroadcast' : 'assertNoBroadcast',
      });
    }
  });
  return reportIfUnawaited(result);
}

/**
 * Runs a function, and throws an `AssertionError` unless it broadcasts the event, with these
 * arguments if you give any. If the function is async, await the assertion. It also takes the
 * result of `startRecording()` in place of a function.
 * @example assertBroadcast(() => cancelOrder.call(7), 'orderCancelled', 7);
 * @example await assertBroadcast(() => placeOrder.call(cart), { event: 'orderPlaced', times: 1 });
 */
export function assertBroadcast<T = void, K extends string = string, E = KnownEvents>(
  subject: (() => T) | Recording,
  expected: NameOrExpectedBroadcast<K, E>,
  ...args: unknown[]
): After<T, void> {
  return assertThat(true, subject, expected, args);
}

/**
 * Runs a function, and throws an `AssertionError` if it broadcasts the event, with these arguments
 * if you give any. If the function is async, await the assertion. It also takes the result of
 * `startRecording()` in place of a function.
 * @example assertNoBroadcast(() => cancelOrder.call(7), 'cancelFailed');
 */
export function assertNoBroadcast<T = void, K extends string = string, E = KnownEvents>(
  subject: (() => T) | Recording,
  expected: NameOrExpectedBroadcast<K, E>,
  ...args: unknown[]
): After<T, void> {
  return assertThat(false, subject, expected, args);
}
