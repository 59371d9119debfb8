import { nameOf } from '../core/util/describe';
import { tagOf } from './equality/classes';
import { Equality } from './equality/equality';
import type { TestRunner } from './equality/runner';
import type { RecordedBroadcast } from './recording';

/**
 * No matcher can read the state of these classes, so a test that expects one means that very
 * object.
 */
const COMPARED_BY_IDENTITY = ['Promise', 'WeakMap', 'WeakSet'];

/**
 * Warns if a broadcast failed to match only because an expected value is opaque. The two values may
 * well be equal, so asserting that the broadcast is absent proves nothing. `changesResult` runs the
 * match again, with an equality that treats opaque values as equal.
 */
export function warnIfAssertionCannotFail(
  broadcasts: readonly RecordedBroadcast[],
  runner: TestRunner | undefined,
  changesResult: (equality: Equality) => boolean,
): void {
  let opaqueValue: object | undefined;
  const assumeEqual = (expected: object): boolean => {
    const wasBroadcastItself = broadcasts.some(({ args }) => args.includes(expected));
    if (wasBroadcastItself || COMPARED_BY_IDENTITY.includes(tagOf(expected))) return false;
    opaqueValue = expected;
    return true;
  };
  if (!changesResult(new Equality(runner, assumeEqual)) || opaqueValue === undefined) return;
  console.warn(
    '%s',
    `[earshot] This assertion can't fail. The expected ${nameOf(opaqueValue)} shows nothing of its ` +
      "state, so it can't be told from the one that was broadcast. Use a matcher that tests it, " +
      'such as sinon.match((it) => ...).',
  );
}
