import { isObject } from '../../core/util/values';
import { classOf, matchesClass } from './classes';
import { contentsComparatorFor } from './contents';
import { exposedValuesOf } from './exposed-values';
import { hasPublicState, nonEnumerableFieldsOf, sameFields } from './fields';
import { hasEquals, hidesState, isOpaque } from './hidden-state';
import {
  isMatcher,
  runCustomTesters,
  satisfiesMatcher,
  testersOf,
  type Tester,
  type TestRunner,
} from './test-runner';

// A getter may generate a new object whose getters generate more, without end. Within one generated
// object, whatever lies past these limits is not compared.
const MAX_GENERATED_DEPTH = 50;
const MAX_GENERATED_VALUES = 2000;

/**
 * Compares arguments with the expected ones, by the rules in docs/reference/comparing-arguments.md.
 * No library's deep equality has all of them: matchers work at any depth, a plain object matches an
 * instance, and objects with hidden state are never assumed to be equal.
 */
export class Equality {
  /** The pairs being compared, outermost first. */
  private readonly pairsInProgress: [actual: object, expected: object][] = [];
  private generatedDepth = 0;
  private generatedValuesLeft = MAX_GENERATED_VALUES;

  constructor(
    private readonly runner?: TestRunner,
    /** Decides whether an opaque expected value (see `isOpaque`) equals another of its class. */
    private readonly compareOpaque: (expected: object) => boolean = () => false,
  ) {}

  /** Whether the actual value is as expected. */
  readonly same = (actual: unknown, expected: unknown): boolean => {
    const isIdentical = actual === expected || Object.is(actual, expected);
    // Identity is tested first, because an auto-mock has every method and so looks like a matcher.
    if (!isIdentical && isMatcher(expected)) {
      return satisfiesMatcher(actual, expected, this.testers());
    }
    const testerResult = this.runner && runCustomTesters(this.runner, actual, expected);
    if (testerResult !== undefined) return testerResult;

    if (isIdentical) return true;
    if (!isObject(actual) || !isObject(expected) || !matchesClass(actual, expected)) return false;
    // In a cycle, the pair matches unless something else in it differs.
    if (this.pairsInProgress.some((pair) => pair[0] === actual && pair[1] === expected)) {
      return true;
    }
    this.pairsInProgress.push([actual, expected]);
    try {
      return this.sameObjects(actual, expected);
    } finally {
      this.pairsInProgress.pop();
    }
  };

  /** Lists the exposed values (see `exposedValuesOf`) that differ, as `[key, actual, expected]`. */
  exposedDifferences(actual: object, expected: object): [PropertyKey, unknown, unknown][] {
    // The expected object is read twice, to detect getters whose result changes with time.
    const expectedValues = exposedValuesOf(expected);
    const actualValues = exposedValuesOf(actual);
    const expectedValuesLater = exposedValuesOf(expected);
    const differs = (key: PropertyKey): boolean => {
      const isSame =
        actualValues.has(key) === expectedValues.has(key) &&
        this.same(actualValues.get(key), expectedValues.get(key));
      if (isSame) return false;
      // A value that changes by itself is ignored, unless there is no public state to compare.
      return (
        !hasPublicState(expected) ||
        this.same(expectedValuesLater.get(key), expectedValues.get(key))
      );
    };
    const isGenerated = (key: PropertyKey): boolean =>
      isObject(expectedValues.get(key)) && expectedValues.get(key) !== expectedValuesLater.get(key);

    const keys = [...new Set([...expectedValues.keys(), ...actualValues.keys()])];
    return keys
      .filter((key) => (isGenerated(key) ? this.withinLimits(() => differs(key)) : differs(key)))
      .map((key) => [key, actualValues.get(key), expectedValues.get(key)]);
  }

  private sameObjects(actual: object, expected: object): boolean {
    const sameContents = contentsComparatorFor(expected);
    if (sameContents && !sameContents(actual, expected, this.same)) return false;
    if (!sameFields(actual, expected, this.same)) return false;

    if (isEmptyLiteral(expected)) return hasNoState(actual);
    if (!hidesState(expected)) {
      return hasPublicState(expected) || this.sameExposedValues(actual, expected);
    }
    if (isOpaque(expected)) return this.compareOpaque(expected);
    return this.sameExposedValues(actual, expected) && !isRejectedByEquals(expected, actual);
  }

  /**
   * Runs `differs` on an object that a getter generated. Past the limits, it reports no difference.
   */
  private withinLimits(differs: () => boolean): boolean {
    if (this.generatedDepth === 0) this.generatedValuesLeft = MAX_GENERATED_VALUES;
    if (this.generatedValuesLeft === 0 || this.generatedDepth === MAX_GENERATED_DEPTH) return false;
    this.generatedValuesLeft--;
    this.generatedDepth++;
    try {
      return differs();
    } finally {
      this.generatedDepth--;
    }
  }

  private sameExposedValues(actual: object, expected: object): boolean {
    return this.exposedDifferences(actual, expected).length === 0;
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

/** An entity's `equals` may compare only ids, so it can reject a match but never prove one. */
function isRejectedByEquals(value: object, other: object): boolean {
  return hasEquals(value) && !value.equals(other);
}

function isEmptyLiteral(value: object): boolean {
  return classOf(value) === undefined && !hasPublicState(value) && hasNoState(value);
}

function hasNoState(value: object): boolean {
  return !hidesState(value) && nonEnumerableFieldsOf(value).length === 0;
}
