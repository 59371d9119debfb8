import { isDeepStrictEqual, types } from 'node:util';
import { tagOf } from './classes';

/** Compares two parts of the values at hand. */
export type Same = (actual: unknown, expected: unknown) => boolean;

/** Compares what two values of one built-in class hold, apart from their fields. */
type SameContents = (actual: any, expected: any, same: Same) => boolean;

/** How to compare the contents of such a value; `undefined` if it is of no class known here. */
export function comparerFor(value: object): SameContents | undefined {
  if (Array.isArray(value)) return sameProperties('length');
  if (isCollection(value)) return sameEntries;
  if (types.isNativeError(value) || value instanceof Error) {
    return sameProperties('name', 'message', 'cause', 'errors');
  }
  if (types.isRegExp(value)) return sameProperties('source', 'flags', 'lastIndex');
  if (types.isDate(value) || types.isBoxedPrimitive(value)) return samePrimitive;
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return sameBytes;
  if (types.isKeyObject(value) || types.isCryptoKey(value)) return sameForNode;
  return undefined;
}

// The tag tells a Proxy of one, such as Vue's.
function isCollection(value: object): boolean {
  return types.isMap(value) || types.isSet(value) || ['Map', 'Set'].includes(tagOf(value));
}

function sameProperties(...keys: string[]): SameContents {
  return (actual, expected, same) => keys.every((key) => same(actual[key], expected[key]));
}

function samePrimitive(actual: object, expected: object): boolean {
  return Object.is(actual.valueOf(), expected.valueOf());
}

function sameForNode(actual: object, expected: object): boolean {
  return isDeepStrictEqual(actual, expected);
}

function sameBytes(actual: ArrayBufferView, expected: ArrayBufferView): boolean {
  return bytesOf(actual).equals(bytesOf(expected));
}

function bytesOf(value: ArrayBufferView | ArrayBufferLike): Buffer {
  if (!ArrayBuffer.isView(value)) return Buffer.from(value);
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
}

/** Whether each expected entry can have an actual entry of its own, in any order. */
function sameEntries(actual: Iterable<unknown>, expected: Iterable<unknown>, same: Same): boolean {
  const given = [...actual];
  const wanted = [...expected];
  /** For each given entry that is taken, the index of the wanted one that has it. */
  const takers = new Map<number, number>();

  // A matcher may fit several entries, so a taker is moved to another when its own is needed.
  function place(taker: number, tried: Set<number>): boolean {
    for (let step = 0; step < given.length; step++) {
      // The same position comes first, which makes the usual case linear.
      const entry = (taker + step) % given.length;
      if (tried.has(entry) || !same(given[entry], wanted[taker])) continue;
      tried.add(entry);
      const rival = takers.get(entry);
      if (rival !== undefined && !place(rival, tried)) continue;
      takers.set(entry, taker);
      return true;
    }
    return false;
  }

  return given.length === wanted.length && wanted.every((_entry, i) => place(i, new Set()));
}
