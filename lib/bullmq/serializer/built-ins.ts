import { isDeepStrictEqual, types } from 'node:util';
import { Tagged } from './devalue';
import type { SizeBudget } from './traversal';

// Copies of the built-in objects that contain no other values, such as dates and buffers.

type CopyBuiltIn = (value: any, budget: SizeBudget) => object;

const BASE64_GROWTH = 4 / 3;

/** Returns the function that copies instances of the named built-in class, if there is one. */
export function builtInCopierFor(className: string): CopyBuiltIn | undefined {
  if (className === 'Buffer') return copyBuffer;
  if (/^(DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/.test(className)) return copyView;
  return COPIERS.get(className);
}

/** Whether a typed array has an enumerable property. Listing its keys would list each index. */
export function hasExtraProperties(view: NodeJS.TypedArray): boolean {
  const bare = Object.setPrototypeOf(copyView(view), Object.getPrototypeOf(view));
  return !isDeepStrictEqual(view, bare);
}

const COPIERS = new Map<string, CopyBuiltIn>([
  ['Date', (date) => new Date(Date.prototype.getTime.call(date))],
  ['RegExp', copyRegExp],
  ['URL', copyUrl],
  ['URLSearchParams', copySearchParams],
  ['ArrayBuffer', copyArrayBuffer],
]);

function copyRegExp({ source, flags, lastIndex }: RegExp, budget: SizeBudget): RegExp {
  if (lastIndex !== 0) throw new TypeError('its lastIndex would be lost');
  budget.spend(source.length);
  return new RegExp(source, flags);
}

function copyUrl({ href }: URL, budget: SizeBudget): URL {
  budget.spend(href.length);
  return new URL(href);
}

function copySearchParams(params: URLSearchParams, budget: SizeBudget): URLSearchParams {
  for (const [name, value] of params) budget.spend(name.length + value.length + 1);
  return new URLSearchParams([...params]);
}

function copyArrayBuffer(buffer: ArrayBuffer, budget: SizeBudget): ArrayBuffer {
  budget.spend(buffer.byteLength * BASE64_GROWTH);
  return new Uint8Array(buffer).slice().buffer;
}

function copyBuffer(buffer: Buffer, budget: SizeBudget): Tagged {
  // A Buffer is stored as a string, and devalue stores equal strings only once.
  budget.checkCouldFit(buffer.length * BASE64_GROWTH);
  const text = buffer.toString('base64');
  return new Tagged('Buffer', [budget.spendOnPrimitive(text)]);
}

/** Copies only the bytes that a view covers. The rest of its buffer may hold secrets. */
function copyView(view: ArrayBufferView, budget?: SizeBudget): ArrayBufferView {
  budget?.spend(view.byteLength * BASE64_GROWTH);
  const { buffer } = new Uint8Array(view.buffer, view.byteOffset, view.byteLength).slice();
  if (!types.isTypedArray(view)) return new DataView(buffer);
  const View = globalThis[view[Symbol.toStringTag] as 'Uint8Array'];
  return new View(buffer);
}
