import { isDeepStrictEqual, types } from 'node:util';
import { isFunction, isObject, isString, lineage } from '../support/values';

type Fields = Record<PropertyKey, any>;

/** The test of a sinon matcher, or of an asymmetric one from Jest or Vitest. */
export function testOf(value: unknown): ((actual: unknown) => unknown) | undefined {
  if (!isObject(value)) return undefined;
  const { asymmetricMatch, test, message, and } = value;
  if (isFunction(asymmetricMatch)) return (actual) => asymmetricMatch.call(value, actual);
  return isFunction(test) && isFunction(and) && isString(message)
    ? (actual) => test.call(value, actual)
    : undefined;
}

const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

const keysOf = (value: object): PropertyKey[] =>
  Reflect.ownKeys(value).filter((key) => Object.prototype.propertyIsEnumerable.call(value, key));

/**
 * Deep equality that honours matchers anywhere in `expected`. A plain object stands for an instance
 * of any class with those fields; an instance stands only for its own class.
 */
export function matches(
  actual: unknown,
  expected: unknown,
  comparing: [object, object][] = [],
): boolean {
  const test = testOf(expected);
  if (test) return Boolean(test(actual));
  if (actual === expected || Object.is(actual, expected)) return true;
  if (!isObject(actual) || !isObject(expected) || tagOf(actual) !== tagOf(expected)) return false;
  // A cycle: this pair matches unless something else in it differs.
  if (comparing.some(([a, e]) => a === actual && e === expected)) return true;

  // By name, since a test runner may load the expected value's class in another realm.
  const className = Object.getPrototypeOf(expected)?.constructor?.name ?? 'Object';
  if (className !== 'Object' && className !== Object.getPrototypeOf(actual)?.constructor?.name) {
    return false;
  }

  const same = (a: unknown, e: unknown): boolean =>
    matches(a, e, [...comparing, [actual, expected]]);
  return (
    sameContents(actual, expected, same) &&
    (ArrayBuffer.isView(expected) || sameFields(actual, expected, same))
  );
}

type Same = (actual: unknown, expected: unknown) => boolean;

function sameFields(actual: Fields, expected: Fields, same: Same): boolean {
  const keys = keysOf(expected);
  const compared = keys.length > 0 ? keys : gettersOf(expected);
  const isField = (key: PropertyKey): boolean =>
    Object.hasOwn(actual, key) || gettersOf(actual).includes(key as string);
  const listed = new Set(keys);
  return (
    keysOf(actual).every((key) => listed.has(key)) &&
    compared.every((key) => isField(key) && same(actual[key], expected[key]))
  );
}

/** The getters of an instance's class, which are all that shows of its private fields. */
function gettersOf(value: object): string[] {
  if (tagOf(value) !== 'Object') return [];
  return lineage(value)
    .slice(1, -1)
    .flatMap((owner) =>
      Object.getOwnPropertyNames(owner).filter(
        (key) => Object.getOwnPropertyDescriptor(owner, key)!.get,
      ),
    );
}

/** Compares what a value holds apart from its fields. */
function sameContents(actual: Fields, expected: Fields, same: Same): boolean {
  if (Array.isArray(expected)) return actual.length === expected.length;
  if (types.isMap(expected) || types.isSet(expected)) {
    return pairOff([...(actual as Set<unknown>)], [...expected], same);
  }
  if (types.isNativeError(expected)) {
    return ['name', 'message', 'cause', 'errors'].every((key) =>
      same(actual[key], (expected as Fields)[key]),
    );
  }
  if (types.isDate(expected) || types.isBoxedPrimitive(expected)) {
    return Object.is(actual.valueOf(), expected.valueOf());
  }
  if (ArrayBuffer.isView(expected) || types.isAnyArrayBuffer(expected)) {
    return isDeepStrictEqual(bytesOf(actual), bytesOf(expected));
  }
  if (/^(Promise|Weak\w+)$/.test(tagOf(expected))) return false;
  if (tagOf(expected) === 'Object' || !isFunction(expected.toString)) return true;
  // URLs, patterns, decimals and the like keep their state out of sight, and show it as text.
  return String(actual) === String(expected);
}

const bytesOf = (value: Fields): Buffer =>
  Buffer.from(value.buffer ?? value, value.byteOffset, value.byteLength);

/**
 * Whether each expected item can have an actual item of its own. A matcher may fit several, so a
 * taken item can be won back.
 */
function pairOff(actual: unknown[], expected: unknown[], same: Same): boolean {
  const takenBy = new Map<number, number>();
  const place = (wanted: number, tried: Set<number>): boolean =>
    actual.some((item, i) => {
      if (tried.has(i) || !same(item, expected[wanted])) return false;
      tried.add(i);
      return (!takenBy.has(i) || place(takenBy.get(i)!, tried)) && takenBy.set(i, wanted);
    });
  return (
    actual.length === expected.length && expected.every((_item, wanted) => place(wanted, new Set()))
  );
}
