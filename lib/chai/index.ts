import { isThenable } from '../support/values';
import type { ExpectedBroadcast } from '../testing/expectation';
import {
  broadcastsOf,
  judgeBroadcast,
  judgeOrder,
  type Broadcasts,
  type Judge,
} from '../testing/verdict';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Chai {
    interface Assertion {
      /** Asserts that the block or recording has this broadcast. Await it for an async block. */
      broadcast(
        expected: string | ExpectedBroadcast,
        ...args: unknown[]
      ): Assertion & PromiseLike<void>;
      /** Asserts that it has these broadcasts in this order, with any others between. */
      broadcastInOrder(...expected: (string | ExpectedBroadcast)[]): Assertion & PromiseLike<void>;
    }
  }
}

// The parts of chai that are used, spelt out so that these types don't depend on a version of
// chai's.
interface Chai {
  Assertion: (new (subject?: any) => object) & {
    addMethod(name: string, method: (...args: any[]) => unknown): void;
  };
  AssertionError: new (message: string) => object;
}

interface Utils {
  flag(assertion: object, name: string, value?: unknown): any;
  transferFlags(from: any, to: object, includeAll?: boolean): void;
}

// Holds the broadcasts along a chain, so that the block runs once. For an async block it holds a
// promise of them, which rejects if an earlier link failed.
const BROADCASTS = 'earshot.broadcasts';

/**
 * The chai plugin with `broadcast` and `broadcastInOrder`.
 * @example chai.use(earshotChai); expect(() => useCase.call(7)).to.broadcast('orderCancelled', 7);
 */
export function earshotChai(
  { Assertion, AssertionError }: Chai,
  { flag, transferFlags }: Utils,
): void {
  function apply(assertion: object, judge: Judge): object {
    const [negated, label] = [Boolean(flag(assertion, 'negate')), flag(assertion, 'message')];
    // Thrown directly: chai's own `assert` would expand "#{this}" and the like in users' text.
    const verify = (broadcasts: Broadcasts): Broadcasts => {
      const { pass, message } = judge(broadcasts);
      if (pass === negated) throw new AssertionError(label ? `${label}: ${message()}` : message());
      return broadcasts;
    };
    const broadcasts: Broadcasts | Promise<Broadcasts> =
      flag(assertion, BROADCASTS) ?? broadcastsOf(flag(assertion, 'object'));
    const verified = isThenable(broadcasts) ? broadcasts.then(verify) : verify(broadcasts);

    const next = new Assertion();
    transferFlags(assertion, next);
    flag(next, BROADCASTS, verified);
    const then: PromiseLike<void>['then'] = (onPass, onFail) =>
      Promise.resolve(verified)
        .then(() => undefined)
        .then(onPass, onFail);
    return Object.assign(next, { then });
  }

  Assertion.addMethod('broadcast', function (this: object, expected: unknown, ...args: unknown[]) {
    return apply(this, judgeBroadcast(expected, args));
  });
  Assertion.addMethod('broadcastInOrder', function (this: object, ...expected: unknown[]) {
    return apply(this, judgeOrder(expected));
  });
}
