import { toBoolean } from '../../core/util/checks';
import { nameOf } from '../../core/util/describe';
import { isFunction, isObject, isRevoked, isString } from '../../core/util/values';

/** An equality tester of Jest's or Vitest's. It returns `undefined` for values it doesn't know. */
export type Tester = (actual: any, expected: any, testers: Tester[]) => boolean | undefined;

/** What Jest and Vitest give a matcher as `this`, as far as it is used. */
export interface Runner {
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

/** A value that stands for all those that pass its test. */
export type Matcher = AsymmetricMatcher | SinonMatcher;

/** Whether a value is a matcher of sinon's, or an asymmetric one of Jest's or Vitest's. */
export function isMatcher(value: unknown): value is Matcher {
  if (!isObject(value) || isRevoked(value)) return false;
  if (isFunction(value.asymmetricMatch)) return true;
  return isFunction(value.test) && isFunction(value.and) && isString(value.message);
}

/** What Jest and Vitest call a matcher, such as `ObjectNotContaining`. */
export function nameOfMatcher(matcher: object): string {
  const text = isFunction(matcher.toString) ? matcher.toString() : '';
  return /^\w+$/.test(text) ? text : nameOf(matcher);
}

/** The fields that an `objectContaining` asks for; `undefined` for any other value. */
export function fieldsAskedBy(value: unknown): object | undefined {
  if (!isMatcher(value) || nameOfMatcher(value) !== 'ObjectContaining') return undefined;
  const { sample, inverse } = value as { sample?: unknown; inverse?: unknown };
  return isObject(sample) && !inverse ? sample : undefined;
}

/** Whether the value passes. Vitest's matchers compare what is in them by the testers given. */
export function passes(actual: unknown, matcher: Matcher, testers: Tester[]): boolean {
  const result =
    'asymmetricMatch' in matcher ? matcher.asymmetricMatch(actual, testers) : matcher.test(actual);
  return toBoolean("an argument's matcher", result);
}

/** The testers that the runner's `toEqual` uses. */
export function testersOf({ customTesters = [], utils }: Runner): Tester[] {
  return [...customTesters, utils.iterableEquality];
}

/** The verdict of the first tester that the user gave the runner and that knows these values. */
export function askCustomTesters(
  runner: Runner,
  actual: unknown,
  expected: unknown,
): boolean | undefined {
  for (const tester of runner.customTesters ?? []) {
    const verdict = tester.call({ equals: runner.equals }, actual, expected, testersOf(runner));
    if (verdict !== undefined) return verdict;
  }
  return undefined;
}
