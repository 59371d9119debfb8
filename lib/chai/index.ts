import type { KnownEvents } from '../core/types/global-events';
import { andThen } from '../core/util/async';
import {
  broadcastsOf,
  createBroadcastMatcher,
  createOrderMatcher,
  type MatcherContext,
  type Broadcasts,
  type Expected,
  type ExpectedBroadcast,
  type ExpectedInOrder,
  type BroadcastMatcher,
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
      /**
       * Asserts that the block or recording has these broadcasts in this order, with any others
       * between.
       */
      broadcastInOrder<const Entries extends readonly (string | ExpectedBroadcast)[]>(
        ...expected: ExpectedInOrder<Entries>
      ): Assertion & PromiseLike<void>;
    }
  }
}

/**
 * The state of one assertion chain. It is passed along in a chai flag, so that a block runs once.
 */
interface ChainState {
  readonly subject: unknown;
  readonly broadcasts: Broadcasts | Promise<Broadcasts>;
  /** After an async block, a promise that rejects if a link has failed. */
  readonly result: Broadcasts | Promise<Broadcasts>;
}

const CHAIN_STATE_FLAG = 'earshot.findings';

/**
 * The chai plugin with `broadcast` and `broadcastInOrder`.
 * @example chai.use(earshotChai); expect(() => useCase.call(7)).to.broadcast('orderCancelled', 7);
 */
export function earshotChai(chai: Chai, { flag }: Utils): void {
  const { Assertion, AssertionError } = chai;

  function runAssertion(
    assertion: object,
    createMatcher: (context: MatcherContext) => BroadcastMatcher,
  ): void {
    const isNegated = Boolean(flag(assertion, 'negate'));
    const match = createMatcher({ isNegated });
    const label = flag(assertion, 'message');
    // Thrown directly: chai's own `assert` would expand "#{this}" and the like in users' text.
    const verify = (broadcasts: Broadcasts): Broadcasts => {
      const { pass, message } = match(broadcasts);
      if (pass !== isNegated) return broadcasts;
      throw new AssertionError(label ? `${label}: ${message()}` : message());
    };

    const subject = flag(assertion, 'object');
    const previous: ChainState | undefined = flag(assertion, CHAIN_STATE_FLAG);
    const hasRun = previous !== undefined && previous.subject === subject;
    const broadcasts = hasRun ? previous.broadcasts : broadcastsOf(subject);
    const result = andThen(previous?.result, () => andThen(broadcasts, verify));
    flag(assertion, CHAIN_STATE_FLAG, { subject, broadcasts, result });
  }

  makeAwaitable(chai, (assertion) => flag(assertion, CHAIN_STATE_FLAG)?.verdict);
  Assertion.addMethod('broadcast', function (this: object, expected: unknown, ...args: unknown[]) {
    runAssertion(this, (context) => createBroadcastMatcher(expected, args, context));
  });
  Assertion.addMethod('broadcastInOrder', function (this: object, ...expected: unknown[]) {
    runAssertion(this, (context) => createOrderMatcher(expected, context));
  });
}
