import { describe, describeName, nameOf } from '../core/support/describe';
import { suggest } from '../core/support/nearest';
import { isObject } from '../core/support/values';
import type { Equality } from './equality/equality';
import { hidesState, showsItsState } from './equality/hidden-state';
import { isMatcher } from './equality/runner';
import type { Expectation } from './expectation';
import type { RecordedBroadcast } from './recording';
import { show, showPublisher } from './show';

const MAX_DIFFERENCES = 10;
const MAX_DEPTH = 6;

/** How the broadcast nearest to the expected one differs from it. */
export function nearestMiss(
  broadcasts: readonly RecordedBroadcast[],
  expectation: Expectation,
): string {
  const { event } = expectation.expected;
  const misses = broadcasts.map((broadcast, i) => ({
    number: i + 1,
    lines: broadcast.event === event ? compare(broadcast, expectation) : [],
  }));
  const [nearest] = misses
    .filter(({ lines }) => lines.length > 0)
    .sort((a, b) => a.lines.length - b.lines.length);
  if (!nearest) return suggest(event, new Set(broadcasts.map((each) => each.event))).trim();

  const heading = `The nearest is number ${nearest.number}:`;
  return [heading, ...nearest.lines.slice(0, MAX_DIFFERENCES)].join('\n  ');
}

function compare(broadcast: RecordedBroadcast, expectation: Expectation): string[] {
  const { args, from } = expectation.expected;
  const differences = new Differences(expectation.equality);
  const lines = args ? differences.within('args', broadcast.args, [...args], MAX_DEPTH) : [];
  if (expectation.isFromPublisher(broadcast)) return lines;
  const publishers = `expected ${nameOf(from!)}, got another (${showPublisher(broadcast)})`;
  return [`publisher: ${publishers}`, ...lines];
}

/** Words the places at which two values differ. */
class Differences {
  constructor(private readonly equality: Equality) {}

  /** Those in the fields of two objects. */
  within(path: string, actual: any, expected: any, depth: number): string[] {
    return Object.keys({ ...expected, ...actual }).flatMap((key) => {
      const at = Array.isArray(actual) ? `${path}[${key}]` : path + stepTo(key);
      if (!(key in actual)) return `${at}: expected ${show(expected[key])}, got nothing`;
      if (!Object.hasOwn(expected, key)) return `${at}: expected nothing, got ${show(actual[key])}`;
      return this.between(at, actual[key], expected[key], depth - 1);
    });
  }

  private between(path: string, actual: unknown, expected: unknown, depth: number): string[] {
    if (this.equality.same(actual, expected)) return [];
    const goesDeeper = depth > 0 && haveLikeFields(actual, expected);
    const inner = goesDeeper ? this.within(path, actual, expected, depth) : [];
    if (inner.length > 0) return inner;
    const [wanted, given] = [show(expected), show(actual)];
    const hint = wanted === given ? hintFor(actual, expected) : '';
    return [`${path}: expected ${wanted}, got ${given}${hint}`];
  }
}

function stepTo(key: string): string {
  return describeName(key) === key ? `.${key}` : `[${describe(key)}]`;
}

function haveLikeFields(actual: unknown, expected: unknown): boolean {
  if (!isObject(actual) || !isObject(expected) || isMatcher(expected)) return false;
  return Array.isArray(actual) === Array.isArray(expected);
}

/** Why two values that look the same may differ. */
function hintFor(actual: unknown, expected: unknown): string {
  if (!isObject(actual) || !isObject(expected)) return '';
  if (!showsItsState(expected)) {
    return ', which hides its state and so matches only itself. Expect a matcher that tests it';
  }
  if (hidesState(expected)) return ', which differs in its hidden state';
  return actual.constructor === expected.constructor ? '' : ', of another class with that name';
}
