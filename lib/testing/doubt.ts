import { nameOf } from '../core/util/describe';
import { tagOf } from './equality/classes';
import { Equality } from './equality/equality';
import type { Runner } from './equality/runner';
import type { RecordedBroadcast } from './recording';

/** Not even a matcher can read these, so a test that expects one means that very object. */
const KNOWN_BY_IDENTITY = ['Promise', 'WeakMap', 'WeakSet'];

/**
 * Warns if a broadcast was missed only for an expected value that shows nothing. It may well be
 * equal, so an assertion of its absence proves nothing.
 * `changesVerdict` judges the broadcasts again, by an equality that takes such values for equal.
 */
export function warnIfAbsenceIsUnsure(
  broadcasts: readonly RecordedBroadcast[],
  runner: Runner | undefined,
  changesVerdict: (equality: Equality) => boolean,
): void {
  let doubted: object | undefined;
  const mayBeEqual = (expected: object): boolean => {
    const wasBroadcastItself = broadcasts.some(({ args }) => args.includes(expected));
    if (wasBroadcastItself || KNOWN_BY_IDENTITY.includes(tagOf(expected))) return false;
    doubted = expected;
    return true;
  };
  if (!changesVerdict(new Equality(runner, mayBeEqual)) || doubted === undefined) return;
  console.warn(
    '%s',
    `[earshot] This assertion can't fail. The expected ${nameOf(doubted)} shows nothing of its ` +
      "state, so it can't be told from the one that was broadcast. Use a matcher that tests it, " +
      'such as sinon.match((it) => ...).',
  );
}
