import { Module } from 'node:module';
import { emptyArray } from './arrays';

type Revivers = Record<string, (value: any) => unknown>;

/** The part of devalue that is used. Its own types can't be imported from CommonJS. */
export interface Devalue {
  stringify(value: unknown, reducers: Revivers): string;
  parse(text: string, revivers: Revivers, options?: object): unknown;
}

/** How devalue is to make values, so that they are instances of this realm's classes. */
const IN_THIS_REALM = {
  fromISOString: (text: string) => new Date(text),
  fromRegExpInfo: (source: string, flags: string) => new RegExp(source, flags),
  fromArrayBuffer: (buffer: ArrayBuffer) => Uint8Array.from(new Uint8Array(buffer)).buffer,
  fromViewInfo: (kind: string, ...args: unknown[]) => new (Reflect.get(globalThis, kind))(...args),
  box: (value: unknown) => Object(value),
  createArray: (length: number) => new Array(length),
  createSparseArray: emptyArray,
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
    parse: (text, revivers) => parse(text, revivers, { operations: IN_THIS_REALM }),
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
