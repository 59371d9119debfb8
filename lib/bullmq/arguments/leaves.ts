import { isDeepStrictEqual, types } from 'node:util';
import type { SizeBudget } from './size-budget';
import { Tagged } from './tagged';

// Copies of the built-in values that hold no other value.

type CopyLeaf = (value: any, budget: SizeBudget) => object;

const BASE64_GROWTH = 4 / 3;

/** How to copy a value of the class with this name; `undefined` if it is no such class. */
export function leafCopierFor(className: string): CopyLeaf | undefined {
  if (className === 'Buffer') return copyBuffer;
  if (/^(DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/.test(className)) return copyView;
  return COPIERS.get(className);
}

/** Whether a typed array has an enumerable property. Listing its keys would list each index. */
export function hasProperties(view: NodeJS.TypedArray): boolean {
  const bare = Object.setPrototypeOf(copyView(view), Object.getPrototypeOf(view));
  return !isDeepStrictEqual(view, bare);
}

const COPIERS = new Map<string, CopyLeaf>([
  ['Date', (date) => new Date(Date.prototype.getTime.call(date))],
  ['RegExp', copyPattern],
  ['URL', copyUrl],
  ['URLSearchParams', copySearchParams],
  ['ArrayBuffer', copyArrayBuffer],
]);

function copyPattern({ source, flags, lastIndex }: RegExp, budget: SizeBudget): RegExp {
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
  // It is stored as text, and so only once however many are equal.
  budget.checkCouldFit(buffer.length * BASE64_GROWTH);
  const text = buffer.toString('base64');
  return new Tagged('Buffer', [budget.spendOnPrimitive(text)]);
}

/** A view of a buffer of its own: the rest of the original's may hold anything, secrets too. */
function copyView(view: ArrayBufferView, budget?: SizeBudget): ArrayBufferView {
  budget?.spend(view.byteLength * BASE64_GROWTH);
  const { buffer } = new Uint8Array(view.buffer, view.byteOffset, view.byteLength).slice();
  if (!types.isTypedArray(view)) return new DataView(buffer);
  const View = globalThis[view[Symbol.toStringTag] as 'Uint8Array'];
  return new View(buffer);
}
