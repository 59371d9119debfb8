import { describe, describeName, nameOf, suggest } from '../core/util/describe';
import { isObject } from '../core/util/values';
import { matchesClass } from './equality/classes';
import type { Equality } from './equality/equality';
import { hidesState, isOpaque } from './equality/hidden-state';
import { isMatcher, objectContainingSample } from './equality/test-runner';
import type { Expectation } from './expectation';
import { formatPair, formatPublisher, formatValue } from './format';
import type { RecordedBroadcast } from './recording';

const MAX_DIFFERENCES = 10;
const MAX_DEPTH = 6;

/** Describes how the most similar broadcast differs from the expected one. */
export function describeClosestMatch(
  broadcasts: readonly RecordedBroadcast[],
  expectation: Expectation,
): string {
  const { event } = expectation.expected;
  const candidates = broadcasts.map((broadcast, i) => ({
    number: i + 1,
    lines: broadcast.event === event ? listDifferences(broadcast, expectation) : [],
  }));
  const [nearest] = candidates
    .filter(({ lines }) => lines.length > 0)
    .sort((a, b) => a.lines.length - b.lines.length);
  if (!nearest) return suggest(event, new Set(broadcasts.map((each) => each.event))).trim();

  const heading = `The nearest is number ${nearest.number}:`;
  return [heading, ...nearest.lines.slice(0, MAX_DIFFERENCES)].join('\n  ');
}

function listDifferences(broadcast: RecordedBroadcast, expectation: Expectation): string[] {
  const { args, from } = expectation.expected;
  const differences = new DifferenceFinder(expectation.equality);
  const lines = args ? differences.compareFields('args', broadcast.args, [...args], MAX_DEPTH) : [];
  if (expectation.isFromPublisher(broadcast)) return lines;
  const publishers = `expected ${nameOf(from!)}, got another (${formatPublisher(broadcast)})`;
  return [`publisher: ${publishers}`, ...lines];
}

const LOOKS_THE_SAME = ', which only looks the same';

/** Describes where two values differ, with one line for each path. */
class DifferenceFinder {
  constructor(private readonly equality: Equality) {}

  /** Lists the differences between the fields of two objects, down to `depth` levels. */
  compareFields(path: string, actual: any, expected: any, depth: number): string[] {
    return this.compareKeys(Object.keys({ ...expected, ...actual }), path, actual, expected, depth);
  }

  private compareKeys(
    keys: string[],
    path: string,
    actual: any,
    expected: any,
    depth: number,
  ): string[] {
    return keys.flatMap((key) => {
      const keyPath = Array.isArray(actual) ? `${path}[${key}]` : path + pathSegment(key);
      if (!(key in actual)) {
        return `${keyPath}: expected ${formatValue(expected[key])}, got nothing`;
      }
      if (!Object.hasOwn(expected, key)) {
        return `${keyPath}: expected nothing, got ${formatValue(actual[key])}`;
      }
      return this.compareValues(keyPath, actual[key], expected[key], depth - 1);
    });
  }

  private compareValues(path: string, actual: unknown, expected: unknown, depth: number): string[] {
    if (this.equality.same(actual, expected)) return [];
    const inner =
      depth > 0 && isObject(actual) ? this.compareNested(path, actual, expected, depth) : [];
    if (inner.length > 0) return inner;
    const [expectedText, actualText] = formatPair(expected, actual);
    const hint = expectedText === actualText ? this.hintFor(actual, expected) : '';
    return [`${path}: expected ${expectedText}, got ${actualText}${hint}`];
  }

  private compareNested(path: string, actual: object, expected: unknown, depth: number): string[] {
    const sample = objectContainingSample(expected);
    if (sample !== undefined) {
      return this.compareKeys(Object.keys(sample), path, actual, sample, depth);
    }
    const hasComparableFields =
      isObject(expected) &&
      !isMatcher(expected) &&
      Array.isArray(actual) === Array.isArray(expected);
    return hasComparableFields ? this.compareFields(path, actual, expected, depth) : [];
  }

  /** Explains why two values differ although they print the same. */
  private hintFor(actual: unknown, expected: unknown): string {
    if (isMatcher(expected)) return ', which is another mock. A mock matches only itself';
    if (!isObject(actual) || !isObject(expected)) return LOOKS_THE_SAME;
    if (!matchesClass(actual, expected)) return ', of another class with that name';
    if (isOpaque(expected)) {
      return ', which hides its state and so matches only itself. Expect a matcher that tests it';
    }
    const [difference] = this.equality.exposedDifferences(actual, expected);
    if (difference === undefined) {
      return hidesState(expected) ? ', which its equals calls different' : LOOKS_THE_SAME;
    }
    const [key, ...values] = difference;
    const [actualText, expectedText] = formatPair(...values);
    return `, which differs in its hidden state: its ${String(key)} gives ${actualText}, not ${expectedText}`;
  }
}

function pathSegment(key: string): string {
  return describeName(key) === key ? `.${key}` : `[${describe(key)}]`;
}
