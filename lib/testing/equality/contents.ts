import { isDeepStrictEqual, types } from 'node:util';
import { tagOf } from './classes';

/** Compares two nested values, such as the fields or entries of the objects being compared. */
export type EqualityFn = (actual: unknown, expected: unknown) => boolean;

/** Compares what two values of one built-in class hold, apart from their fields. */
type ContentsComparator = (actual: any, expected: any, same: EqualityFn) => boolean;

/**
 * Returns the function that compares the contents of an array, a `Map`, a `Date` or a similar
 * built-in value. For any other class, it returns `undefined`.
 */
export function contentsComparatorFor(value: object): ContentsComparator | undefined {
  if (Array.isArray(value)) return sameProperties('length');
  if (isCollection(value)) return sameEntries;
  if (types.isNativeError(value) || value instanceof Error) {
    return sameProperties('name', 'message', 'cause', 'errors');
  }
  if (types.isRegExp(value)) return sameProperties('source', 'flags', 'lastIndex');
  if (types.isDate(value) || types.isBoxedPrimitive(value)) return samePrimitive;
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return sameBytes;
  if (types.isKeyObject(value) || types.isCryptoKey(value)) return sameByDeepStrictEqual;
  return undefined;
}

// The tag also identifies a Proxy of a collection, such as Vue's, which `util.types` misses.
function isCollection(value: object): boolean {
  return types.isMap(value) || types.isSet(value) || ['Map', 'Set'].includes(tagOf(value));
}

function sameProperties(...keys: string[]): ContentsComparator {
  return (actual, expected, same) => keys.every((key) => same(actual[key], expected[key]));
}

function samePrimitive(actual: object, expected: object): boolean {
  return Object.is(actual.valueOf(), expected.valueOf());
}

function sameByDeepStrictEqual(actual: object, expected: object): boolean {
  return isDeepStrictEqual(actual, expected);
}

function sameBytes(actual: ArrayBufferView, expected: ArrayBufferView): boolean {
  return bytesOf(actual).equals(bytesOf(expected));
}

function bytesOf(value: ArrayBufferView | ArrayBufferLike): Buffer {
  if (!ArrayBuffer.isView(value)) return Buffer.from(value);
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
}

/** Whether the expected entries can be paired one to one with actual entries, in any order. */
function sameEntries(
  actual: Iterable<unknown>,
  expected: Iterable<unknown>,
  same: EqualityFn,
): boolean {
  const actualEntries = [...actual];
  const expectedEntries = [...expected];
  /** Maps the index of each paired actual entry to the index of its expected entry. */
  const pairings = new Map<number, number>();

  // This is bipartite matching. A matcher may fit several entries, so an earlier pairing is moved
  // when a later one needs its entry.
  function findPair(expectedIndex: number, tried: Set<number>): boolean {
    for (let step = 0; step < actualEntries.length; step++) {
      // The same position comes first, which makes the usual case linear.
      const actualIndex = (expectedIndex + step) % actualEntries.length;
      if (
        tried.has(actualIndex) ||
        !same(actualEntries[actualIndex], expectedEntries[expectedIndex])
      ) {
        continue;
      }
      tried.add(actualIndex);
      const pairedIndex = pairings.get(actualIndex);
      if (pairedIndex !== undefined && !findPair(pairedIndex, tried)) continue;
      pairings.set(actualIndex, expectedIndex);
      return true;
    }
    return false;
  }

  return (
    actualEntries.length === expectedEntries.length &&
    expectedEntries.every((_entry, i) => findPair(i, new Set()))
  );
}
