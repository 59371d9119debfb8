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
 * Throws an `AssertionError` unless the block or recording has the broadcast. Await it for an async
 * block.
 */
export function assertBroadcast<T = void, K extends string = string, E = KnownEvents>(
  subject: (() => T) | Recording,
  expected: NameOrExpectedBroadcast<K, E>,
  ...args: unknown[]
): After<T, void> {
  return assertThat(true, subject, expected, args);
}

/**
 * Throws an `AssertionError` if the block or recording has the broadcast. Await it for an async
 * block.
 */
export function assertNoBroadcast<T = void, K extends string = string, E = KnownEvents>(
  subject: (() => T) | Recording,
  expected: NameOrExpectedBroadcast<K, E>,
  ...args: unknown[]
): After<T, void> {
  return assertThat(false, subject, expected, args);
}
