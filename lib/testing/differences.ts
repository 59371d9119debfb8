import { describe, describeName } from '../core/util/describe';
import { isObject } from '../core/util/values';
import { fitsClass } from './equality/classes';
import type { Equality } from './equality/equality';
import { hidesState, isOpaque } from './equality/hidden-state';
import { fieldsAskedBy, isMatcher } from './equality/runner';
import { show, showApart } from './show';

const LOOKS_THE_SAME = ', which only looks the same';

/** Words the places at which two values differ. */
export class Differences {
  constructor(private readonly equality: Equality) {}

  /** Those in the fields of two objects. */
  within(path: string, actual: any, expected: any, depth: number): string[] {
    return this.atKeys(Object.keys({ ...expected, ...actual }), path, actual, expected, depth);
  }

  private atKeys(
    keys: string[],
    path: string,
    actual: any,
    expected: any,
    depth: number,
  ): string[] {
    return keys.flatMap((key) => {
      const at = Array.isArray(actual) ? `${path}[${key}]` : path + stepTo(key);
      if (!(key in actual)) return `${at}: expected ${show(expected[key])}, got nothing`;
      if (!Object.hasOwn(expected, key)) return `${at}: expected nothing, got ${show(actual[key])}`;
      return this.between(at, actual[key], expected[key], depth - 1);
    });
  }

  private between(path: string, actual: unknown, expected: unknown, depth: number): string[] {
    if (this.equality.same(actual, expected)) return [];
    const inner = depth > 0 && isObject(actual) ? this.inside(path, actual, expected, depth) : [];
    if (inner.length > 0) return inner;
    const [wanted, given] = showApart(expected, actual);
    const hint = wanted === given ? this.hintFor(actual, expected) : '';
    return [`${path}: expected ${wanted}, got ${given}${hint}`];
  }

  private inside(path: string, actual: object, expected: unknown, depth: number): string[] {
    const asked = fieldsAskedBy(expected);
    if (asked !== undefined) return this.atKeys(Object.keys(asked), path, actual, asked, depth);
    const hasLikeFields =
      isObject(expected) &&
      !isMatcher(expected) &&
      Array.isArray(actual) === Array.isArray(expected);
    return hasLikeFields ? this.within(path, actual, expected, depth) : [];
  }

  /** Why two values that look the same may differ. */
  private hintFor(actual: unknown, expected: unknown): string {
    if (isMatcher(expected)) return ', which is another mock. A mock matches only itself';
    if (!isObject(actual) || !isObject(expected)) return LOOKS_THE_SAME;
    if (!fitsClass(actual, expected)) return ', of another class with that name';
    if (isOpaque(expected)) {
      return ', which hides its state and so matches only itself. Expect a matcher that tests it';
    }
    const [view] = this.equality.differingViews(actual, expected);
    if (view === undefined) {
      return hidesState(expected) ? ', which its equals calls different' : LOOKS_THE_SAME;
    }
    const [key, ...sights] = view;
    const [given, wanted] = showApart(...sights);
    return `, which differs in its hidden state: its ${String(key)} gives ${given}, not ${wanted}`;
  }
}

function stepTo(key: string): string {
  return describeName(key) === key ? `.${key}` : `[${describe(key)}]`;
}
