import type { KnownEvents } from '../core/types/global-events';
import { andThen } from '../core/util/async';
import {
  broadcastsOf,
  createBroadcastMatcher,
  createOrderMatcher,
  reportIfUnawaited,
  type BroadcastMatcher,
  type Broadcasts,
  type NameOrExpectedBroadcast,
  type ExpectedBroadcast,
  type ExpectedInOrder,
  type MatcherContext,
} from '../testing/for-runners';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Chai {
    interface Assertion {
      /**
       * Runs the function, and asserts that it broadcasts the event, with these arguments if you
       * give any. If the function is async, await the assertion. `expect` also takes the result of
       * `startRecording()` in place of a function.
       * @example expect(() => cancelOrder.call(7)).to.broadcast('orderCancelled', 7);
       */
      broadcast<K extends string, E = KnownEvents>(
        expected: NameOrExpectedBroadcast<K, E>,
        ...args: unknown[]
      ): Assertion & PromiseLike<void>;
      /**
       * Runs the function, and asserts that it broadcasts these events in this order, with any
       * others in between. If the function is async, await the assertion. `expect` also takes the
       * result of `startRecording()` in place of a function.
       * @example await expect(() => placeOrder.call(cart)).to.broadcastInOrder('reserved', 'orderPlaced');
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
 * The chai plugin that adds the assertions `broadcast` and `broadcastInOrder`.
 * @example
 * chai.use(earshotChai);
 * expect(() => cancelOrder.call(7)).to.broadcast('orderCancelled', 7);
 */
export function earshotChai(chai: Chai, utils: ChaiUtils): void {
  const { Assertion, AssertionError } = chai;
  const { flag } = utils;

  function stateOf(assertion: object): ChainState | undefined {
    return flag(assertion, CHAIN_STATE_FLAG);
  }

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
    const previous = stateOf(assertion);
    const hasRun = previous !== undefined && previous.subject === subject;
    const broadcasts = hasRun ? previous.broadcasts : broadcastsOf(subject);
    const verified = andThen(previous?.result, () => andThen(broadcasts, verify));
    const result = reportIfUnawaited(verified);
    flag(assertion, CHAIN_STATE_FLAG, { subject, broadcasts, result });
  }

  makeAwaitable(chai, (assertion) => stateOf(assertion)?.result);
  Assertion.addMethod('broadcast', function (this: object, expected: unknown, ...args: unknown[]) {
    runAssertion(this, (context) => createBroadcastMatcher(expected, args, context));
  });
  Assertion.addMethod('broadcastInOrder', function (this: object, ...expected: unknown[]) {
    runAssertion(this, (context) => createOrderMatcher(expected, context));
  });
}

/**
 * The part of chai that the plugin uses. It is declared here to depend on no version of chai's
 * types.
 */
interface Chai {
  Assertion: (new (subject?: any) => object) & {
    addMethod(name: string, method: (...args: any[]) => unknown): void;
  };
  AssertionError: new (message: string) => object;
}

/** The part of chai's plugin utilities that the plugin uses. */
interface ChaiUtils {
  flag(assertion: object, name: string, value?: unknown): any;
}

type Then = PromiseLike<unknown>['then'];

/**
 * Makes an assertion awaitable whenever `resultOf` returns a value or a promise for it. Each link
 * of a chain may be a new assertion that keeps only the flags, and chai-as-promised discards what a
 * method returns. So the result is kept in a flag, and `then` is inherited. It is defined on a
 * parent of chai's prototype, because chai-as-promised wraps every getter on that prototype.
 */
function makeAwaitable({ Assertion }: Chai, resultOf: (assertion: object) => unknown): void {
  function get(this: object): Then | undefined {
    return resultOf(this) === undefined ? undefined : thenFor(this);
  }

  // chai-as-promised assigns its own `then`. Both promises must be awaited, or a failure is lost.
  function set(this: object, pluginThen: Then): void {
    const then = thenFor(this, pluginThen);
    Object.defineProperty(this, 'then', { get: () => then, set, configurable: true });
  }

  function thenFor(assertion: object, pluginThen?: Then): Then {
    // After `eventually`, the matcher runs only once chai-as-promised's promise has settled.
    const settle = async (): Promise<unknown> => {
      const value =
        pluginThen &&
        (await new Promise((resolve, reject) => void pluginThen.call(assertion, resolve, reject)));
      await resultOf(assertion);
      return value;
    };
    return (onPass, onFail) => settle().then(onPass, onFail);
  }

  const { prototype } = Assertion;
  const parent = Object.getPrototypeOf(prototype);
  Object.setPrototypeOf(prototype, Object.create(parent, { then: { get, set } }));
}
