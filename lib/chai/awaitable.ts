import type { Chai } from './types';

type Then = PromiseLike<unknown>['then'];

/**
 * Makes an assertion awaitable whenever `resultOf` returns a value or a promise for it. Each link
 * of a chain may be a new assertion that keeps only the flags, and chai-as-promised discards what a
 * method returns. So the result is kept in a flag, and `then` is inherited. It is defined on a
 * parent of chai's prototype, because chai-as-promised wraps every getter on that prototype.
 */
export function makeAwaitable({ Assertion }: Chai, resultOf: (assertion: object) => unknown): void {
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
      const value = pluginThen && (await new Promise(pluginThen.bind(assertion)));
      await resultOf(assertion);
      return value;
    };
    return (onPass, onFail) => settle().then(onPass, onFail);
  }

  const { prototype } = Assertion;
  const parent = Object.getPrototypeOf(prototype);
  Object.setPrototypeOf(prototype, Object.create(parent, { then: { get, set } }));
}
