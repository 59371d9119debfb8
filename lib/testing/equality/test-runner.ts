import { toBoolean } from '../../core/util/checks';
import { nameOf } from '../../core/util/describe';
import { isFunction, isObject, isRevoked, isString } from '../../core/util/values';

/** An equality tester of Jest's or Vitest's. It returns `undefined` for values it doesn't know. */
export type Tester = (actual: any, expected: any, testers: Tester[]) => boolean | undefined;

/** The part of a Jest or Vitest matcher's `this` that earshot uses. */
export interface TestRunner {
  equals(actual: unknown, expected: unknown, testers?: Tester[]): boolean;
  readonly customTesters?: Tester[];
  readonly utils: { readonly iterableEquality: Tester };
}

interface AsymmetricMatcher {
  asymmetricMatch(actual: unknown, testers?: Tester[]): unknown;
}

interface SinonMatcher {
  test(actual: unknown): unknown;
}

/** An expected value that matches whatever passes its test, such as `expect.any(Number)`. */
type ArgumentMatcher = AsymmetricMatcher | SinonMatcher;

/** Whether a value is a matcher of sinon's, or an asymmetric one of Jest's or Vitest's. */
export function isMatcher(value: unknown): value is ArgumentMatcher {
  if (!isObject(value) || isRevoked(value)) return false;
  if (isFunction(value.asymmetricMatch)) return true;
  return isFunction(value.test) && isFunction(value.and) && isString(value.message);
}

/** Returns the name that Jest and Vitest give a matcher, such as `ObjectNotContaining`. */
export function nameOfMatcher(matcher: { toString(): string }): string {
  const text = isFunction(matcher.toString) ? matcher.toString() : '';
  return /^\w+$/.test(text) ? text : nameOf(matcher);
}

/** Returns the argument of an `expect.objectContaining`, or `undefined` for any other value. */
export function objectContainingSample(value: unknown): object | undefined {
  if (!isMatcher(value) || nameOfMatcher(value) !== 'ObjectContaining') return undefined;
  const { sample, inverse } = value as { sample?: unknown; inverse?: unknown };
  return isObject(sample) && !inverse ? sample : undefined;
}

/** Whether a value satisfies a matcher. Vitest's matchers compare nested values with `testers`. */
export function satisfiesMatcher(
  actual: unknown,
  matcher: ArgumentMatcher,
  testers: Tester[],
): boolean {
  const result =
    'asymmetricMatch' in matcher ? matcher.asymmetricMatch(actual, testers) : matcher.test(actual);
  return toBoolean("an argument's matcher", result);
}

/** The testers that the runner's `toEqual` uses. */
export function testersOf({ customTesters = [], utils }: TestRunner): Tester[] {
  return [...customTesters, utils.iterableEquality];
}

/**
 * Returns the result of the first of the user's custom equality testers that handles these values.
 */
export function runCustomTesters(
  runner: TestRunner,
  actual: unknown,
  expected: unknown,
): boolean | undefined {
  for (const tester of runner.customTesters ?? []) {
    const result = tester.call({ equals: runner.equals }, actual, expected, testersOf(runner));
    if (result !== undefined) return result;
  }
  return undefined;
}
