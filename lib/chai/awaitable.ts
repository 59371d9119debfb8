import type { Chai } from './types';

type Then = PromiseLike<unknown>['then'];

/**
 * Makes an assertion awaitable whenever `verdictOf` has a value or a promise for it.
 *
 * Each link of a chain may be a new assertion that keeps only the flags, and chai-as-promised
 * throws away what a method returns. So `then` is inherited, and the verdict is kept in a flag. It
 * goes above chai's prototype, because chai-as-promised wraps every getter that it finds on that.
 */
export function makeAwaitable(
  { Assertion }: Chai,
  verdictOf: (assertion: object) => unknown,
): void {
  function get(this: object): Then | undefined {
    return verdictOf(this) === undefined ? undefined : thenFor(this);
  }

  // chai-as-promised assigns a `then` of its own, which must not take the verdict's place.
  function set(this: object, othersThen: Then): void {
    const then = thenFor(this, othersThen);
    Object.defineProperty(this, 'then', { get: () => then, set, configurable: true });
  }

  function thenFor(assertion: object, othersThen?: Then): Then {
    // After `eventually`, there is a verdict only once the other plugin's promise has settled.
    const settle = async (): Promise<unknown> => {
      const value = othersThen && (await new Promise(othersThen.bind(assertion)));
      await verdictOf(assertion);
      return value;
    };
    return (onPass, onFail) => settle().then(onPass, onFail);
  }

  const { prototype } = Assertion;
  const parent = Object.getPrototypeOf(prototype);
  Object.setPrototypeOf(prototype, Object.create(parent, { then: { get, set } }));
}
