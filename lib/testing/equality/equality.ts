import { isFunction, isObject } from '../../core/support/values';
import { classOf, fitsClass } from './classes';
import { comparerFor } from './contents';
import { fieldsOf, hiddenFieldsOf, sameFields } from './fields';
import { hidesState, showsItsState } from './hidden-state';
import { askCustomTesters, isMatcher, passes, testersOf, type Runner, type Tester } from './runner';
import { viewsOf } from './views';

/**
 * Compares arguments with the expected ones, by the rules in docs/testing.md. No library's equality
 * has them all: matchers at any depth, a plain object for an instance, and no trust in hidden
 * state.
 */
export class Equality {
  /** The pairs being compared, outermost first. */
  private readonly pairs: [actual: object, expected: object][] = [];

  constructor(private readonly runner?: Runner) {}

  /** Whether the actual value is as expected. */
  readonly same = (actual: unknown, expected: unknown): boolean => {
    if (isMatcher(expected)) return passes(actual, expected, this.testers());
    const verdict = this.runner && askCustomTesters(this.runner, actual, expected);
    if (verdict !== undefined) return verdict;

    if (actual === expected || Object.is(actual, expected)) return true;
    if (!isObject(actual) || !isObject(expected) || !fitsClass(actual, expected)) return false;
    // In a cycle, the pair matches unless something else in it differs.
    if (this.pairs.some((pair) => pair[0] === actual && pair[1] === expected)) return true;
    this.pairs.push([actual, expected]);
    try {
      return this.sameObjects(actual, expected);
    } finally {
      this.pairs.pop();
    }
  };

  private sameObjects(actual: object, expected: object): boolean {
    const sameContents = comparerFor(expected);
    if (sameContents && !sameContents(actual, expected, this.same)) return false;
    if (!sameFields(actual, expected, this.same)) return false;

    const hasNothingElse = !sameContents && fieldsOf(expected).length === 0;
    if (hasNothingElse && isEmptyLiteral(expected)) return hasNoState(actual);
    if (!hidesState(expected)) return !hasNothingElse || this.sameViews(actual, expected);
    if (showsItsState(expected)) return this.sameViews(actual, expected);
    return callsItEqual(expected, actual);
  }

  private sameViews(actual: object, expected: object): boolean {
    const given = viewsOf(actual);
    const wanted = viewsOf(expected);
    if (given.size !== wanted.size) return false;
    return [...wanted].every(([key, view]) => given.has(key) && this.same(given.get(key), view));
  }

  private testers(): Tester[] {
    if (this.runner) return testersOf(this.runner);
    // Vitest's matchers are also used with chai. Given no tester, they take any two sets for equal.
    const compareCollections: Tester = (one, other) => {
      const isCollection = isObject(one) && Symbol.iterator in one && !Array.isArray(one);
      return isCollection ? this.same(other, one) || this.same(one, other) : undefined;
    };
    return [compareCollections];
  }
}

/** Only for a value that can't be seen into: an entity's `equals` may look at its id alone. */
function callsItEqual(value: { equals?: unknown }, other: object): boolean {
  return isFunction(value.equals) && value.equals(other) === true;
}

function isEmptyLiteral(value: object): boolean {
  return classOf(value) === undefined && hasNoState(value);
}

function hasNoState(value: object): boolean {
  return !hidesState(value) && hiddenFieldsOf(value).length === 0;
}
