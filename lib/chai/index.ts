import type { KnownEvents } from '../core/types/global-events';
import { andThen } from '../core/util/async';
import {
  broadcastsOf,
  judgeBroadcast,
  judgeOrder,
  type Asker,
  type Broadcasts,
  type Expected,
  type ExpectedBroadcast,
  type ExpectedInOrder,
  type Judge,
} from '../testing/for-runners';
import { makeAwaitable } from './awaitable';
import type { Chai, Utils } from './types';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Chai {
    interface Assertion {
      /** Asserts that the block or recording has this broadcast. Await it for an async block. */
      broadcast<K extends string, E = KnownEvents>(
        expected: Expected<K, E>,
        ...args: unknown[]
      ): Assertion & PromiseLike<void>;
      /** Asserts that it has these broadcasts in this order, with any others between. */
      broadcastInOrder<const Entries extends readonly (string | ExpectedBroadcast)[]>(
        ...expected: ExpectedInOrder<Entries>
      ): Assertion & PromiseLike<void>;
    }
  }
}

/** What a chain has found so far. It is handed on in a flag, so that a block runs once. */
interface Findings {
  readonly subject: unknown;
  readonly broadcasts: Broadcasts | Promise<Broadcasts>;
  /** After an async block, a promise that rejects if a link has failed. */
  readonly verdict: Broadcasts | Promise<Broadcasts>;
}

const FINDINGS = 'earshot.findings';

/**
 * The chai plugin with `broadcast` and `broadcastInOrder`.
 * @example chai.use(earshotChai); expect(() => useCase.call(7)).to.broadcast('orderCancelled', 7);
 */
export function earshotChai(chai: Chai, { flag }: Utils): void {
  const { Assertion, AssertionError } = chai;

  function apply(assertion: object, makeJudge: (asker: Asker) => Judge): void {
    const isNegated = Boolean(flag(assertion, 'negate'));
    const judge = makeJudge({ isNegated });
    const label = flag(assertion, 'message');
    // Thrown directly: chai's own `assert` would expand "#{this}" and the like in users' text.
    const verify = (broadcasts: Broadcasts): Broadcasts => {
      const { pass, message } = judge(broadcasts);
      if (pass !== isNegated) return broadcasts;
      throw new AssertionError(label ? `${label}: ${message()}` : message());
    };

    const subject = flag(assertion, 'object');
    const earlier: Findings | undefined = flag(assertion, FINDINGS);
    const hasRun = earlier !== undefined && earlier.subject === subject;
    const broadcasts = hasRun ? earlier.broadcasts : broadcastsOf(subject);
    const verdict = andThen(earlier?.verdict, () => andThen(broadcasts, verify));
    flag(assertion, FINDINGS, { subject, broadcasts, verdict });
  }

  makeAwaitable(chai, (assertion) => flag(assertion, FINDINGS)?.verdict);
  Assertion.addMethod('broadcast', function (this: object, expected: unknown, ...args: unknown[]) {
    apply(this, (asker) => judgeBroadcast(expected, args, asker));
  });
  Assertion.addMethod('broadcastInOrder', function (this: object, ...expected: unknown[]) {
    apply(this, (asker) => judgeOrder(expected, asker));
  });
}
