// devalue is the library that serializes what JSON can't, such as dates, maps and cycles. This file
// loads it, and has the custom types that earshot adds to its format.

import { Module } from 'node:module';

/** The names of the custom types. They are stored in jobs, so they must never change. */
const TAGS = ['Error', 'Instance', 'Coded', 'Buffer'] as const;

/** The error classes that can be sent without being listed in `types`. */
export const ERROR_CLASSES = [
  'Error',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
  'AggregateError',
];

export const MAX_ARRAY_INDEX = 2 ** 32 - 2;

/** A placeholder, in a copy of the arguments, for a value that is stored as a tag and its parts. */
export class Tagged {
  constructor(
    readonly tag: (typeof TAGS)[number],
    readonly parts: unknown[],
  ) {}
}

/** The reducers that make devalue write each `Tagged` as a custom type. */
export const REDUCERS = Object.fromEntries(
  TAGS.map((tag) => [
    tag,
    (value: unknown) => value instanceof Tagged && value.tag === tag && value.parts,
  ]),
);

type FunctionsByTag = Record<string, (value: any) => unknown>;

/** The part of devalue that is used. Its own types can't be imported from CommonJS. */
export interface Devalue {
  stringify(value: unknown, reducers?: FunctionsByTag): string;
  parse(text: string, revivers: FunctionsByTag, options?: object): unknown;
}

/** With these, a devalue that was loaded in another realm creates this realm's objects. */
const THIS_REALM_OPERATIONS = {
  fromISOString: (text: string) => new Date(text),
  fromRegExpInfo: (source: string, flags: string) => new RegExp(source, flags),
  fromArrayBuffer: (buffer: ArrayBuffer) => Uint8Array.from(new Uint8Array(buffer)).buffer,
  fromViewInfo: (kind: string, ...args: unknown[]) => new (Reflect.get(globalThis, kind))(...args),
  box: (value: unknown) => Object(value),
  createArray: (length: number) => new Array(length),
  createSparseArray,
  createObject: () => ({}),
  createSet: () => new Set(),
  createMap: () => new Map(),
};

/** Loads devalue, which is an ES module. */
export function loadDevalue(): Devalue {
  try {
    return require('devalue');
  } catch (error) {
    const { name, code } = error as NodeJS.ErrnoException;
    const isRefusedAsEsm = name === 'SyntaxError' || code === 'ERR_REQUIRE_ESM';
    if (!isRefusedAsEsm) throw error;
    return loadOutsideSandbox();
  }
}

/** Jest runs code in a realm of its own, whose `require` can't load an ES module. Node's can. */
function loadOutsideSandbox(): Devalue {
  const { stringify, parse } = new Module('earshot').require(resolveDevalue());
  return {
    stringify,
    parse: (text, revivers) => parse(text, revivers, { operations: THIS_REALM_OPERATIONS }),
  };
}

function resolveDevalue(): string {
  // eslint-disable-next-line no-useless-catch -- Within `try`, a bundler skips a missing package.
  try {
    return require.resolve('devalue');
  } catch (error) {
    throw error;
  }
}

/** Creates an array of that length that has only holes, without allocating memory for them. */
export function createSparseArray(length: number): unknown[] {
  const array: unknown[] = [];
  // Using a huge index once makes V8 store the array as a dictionary.
  array[MAX_ARRAY_INDEX] = undefined;
  Reflect.deleteProperty(array, MAX_ARRAY_INDEX);
  array.length = length;
  return array;
}
