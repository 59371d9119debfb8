import { isObject } from '../../core/util/values';
import { classOf, fitsClass } from './classes';
import { comparerFor } from './contents';
import { hasPublicState, hiddenFieldsOf, sameFields } from './fields';
import { hasEquals, hidesState, isOpaque } from './hidden-state';
import { askCustomTesters, isMatcher, passes, testersOf, type Runner, type Tester } from './runner';
import { viewsOf } from './views';

// A getter may make a new value whose getters make more, without end. Within one such value, those
// past these limits are left out.
const MAX_DEPTH_OF_NEW_VIEWS = 50;
const MAX_NEW_VIEWS = 2000;

/**
 * Compares arguments with the expected ones, by the rules in docs/reference/comparing-arguments.md.
 * No library's equality has them all: matchers at any depth, a plain object for an instance, and no
 * trust in hidden state.
 */
export class Equality {
  /** The pairs being compared, outermost first. */
  private readonly pairs: [actual: object, expected: object][] = [];
  private depthOfNewViews = 0;
  private newViewsLeft = MAX_NEW_VIEWS;

  constructor(
    private readonly runner?: Runner,
    /** Answers for an expected value that shows nothing, given another of its class. */
    private readonly guess: (expected: object) => boolean = () => false,
  ) {}

  /** Whether the actual value is as expected. */
  readonly same = (actual: unknown, expected: unknown): boolean => {
    const isItself = actual === expected || Object.is(actual, expected);
    // A mock that has every method looks like a matcher, and one that doesn't accept itself.
    if (!isItself && isMatcher(expected)) return passes(actual, expected, this.testers());
    const verdict = this.runner && askCustomTesters(this.runner, actual, expected);
    if (verdict !== undefined) return verdict;

    if (isItself) return true;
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

  /** The views in which two values differ: for each, its key and what the two give. */
  differingViews(actual: object, expected: object): [PropertyKey, unknown, unknown][] {
    // The expected value is read before and after, in case a view depends on the time.
    const wanted = viewsOf(expected);
    const given = viewsOf(actual);
    const wantedLater = viewsOf(expected);
    const differs = (key: PropertyKey): boolean => {
      const isSame =
        given.has(key) === wanted.has(key) && this.same(given.get(key), wanted.get(key));
      if (isSame) return false;
      // Without public state, a view that changes by itself may be all there is to go by.
      return !hasPublicState(expected) || this.same(wantedLater.get(key), wanted.get(key));
    };
    const isNew = (key: PropertyKey): boolean =>
      isObject(wanted.get(key)) && wanted.get(key) !== wantedLater.get(key);

    const keys = [...new Set([...wanted.keys(), ...given.keys()])];
    return keys
      .filter((key) => (isNew(key) ? this.withinLimits(() => differs(key)) : differs(key)))
      .map((key) => [key, given.get(key), wanted.get(key)]);
  }

  private sameObjects(actual: object, expected: object): boolean {
    const sameContents = comparerFor(expected);
    if (sameContents && !sameContents(actual, expected, this.same)) return false;
    if (!sameFields(actual, expected, this.same)) return false;

    if (isEmptyLiteral(expected)) return hasNoState(actual);
    if (!hidesState(expected)) return hasPublicState(expected) || this.sameViews(actual, expected);
    if (isOpaque(expected)) return this.guess(expected);
    return this.sameViews(actual, expected) && !callsItDifferent(expected, actual);
  }

  /** Asks whether a newly made view differs, unless too many have been made on the way to it. */
  private withinLimits(differs: () => boolean): boolean {
    if (this.depthOfNewViews === 0) this.newViewsLeft = MAX_NEW_VIEWS;
    if (this.newViewsLeft === 0 || this.depthOfNewViews === MAX_DEPTH_OF_NEW_VIEWS) return false;
    this.newViewsLeft--;
    this.depthOfNewViews++;
    try {
      return differs();
    } finally {
      this.depthOfNewViews--;
    }
  }

  private sameViews(actual: object, expected: object): boolean {
    return this.differingViews(actual, expected).length === 0;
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

/** An entity's `equals` may look at its id alone, so it can only speak against a match. */
function callsItDifferent(value: object, other: object): boolean {
  return hasEquals(value) && !value.equals(other);
}

function isEmptyLiteral(value: object): boolean {
  return classOf(value) === undefined && !hasPublicState(value) && hasNoState(value);
}

function hasNoState(value: object): boolean {
  return !hidesState(value) && hiddenFieldsOf(value).length === 0;
}
