import { isFunction, isObject, isString } from './values';

const MAX_TEXT = 100;
const MAX_ITEMS = 8;
const UNREADABLE = '[unreadable]';

// Controls, line separators and invisible characters are all that can break or disguise a line.
const UNPRINTABLE = /[\p{C}\p{Zl}\p{Zp}]/gu;

/** Cuts text to a length, marking the cut. */
export function clip(text: string, length = MAX_TEXT): string {
  return text.length > length ? `${text.slice(0, length)}...` : text;
}

/** A name as it stands when it is a plain word, else quoted. */
export function describeName(name: string): string {
  return /^[\w$]+$/.test(name) ? clip(name) : describe(name);
}

/** The name of a function or class, or of an object's class. Never throws. */
export function nameOf(value: object): string {
  try {
    const named = isFunction(value) ? value : value.constructor;
    return describeName(named?.name || 'anonymous');
  } catch {
    // Such as a revoked Proxy, which is what a finished draft of Immer's is.
    return UNREADABLE;
  }
}

/** Any value as short, printable text on one line. Never throws, and runs no field's getter. */
export function describe(value: unknown, depth = 1): string {
  try {
    return printable(render(value, depth));
  } catch {
    return UNREADABLE;
  }
}

/** The text, with an escape for each character that could break or disguise a line. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, escapeCharacter);
}

function escapeCharacter(character: string): string {
  return `\\u{${character.codePointAt(0)!.toString(16)}}`;
}

function render(value: unknown, depth: number): string {
  if (isString(value)) return JSON.stringify(clip(value));
  if (isFunction(value)) return `[function ${nameOf(value)}]`;
  if (!isObject(value)) return clip(String(value));
  if (value instanceof Error || value instanceof Date) return `[${clip(String(value))}]`;

  const name = nameOf(value);
  if (depth === 0 || ArrayBuffer.isView(value)) return `[${name}]`;

  const renderField = (key: string): string =>
    describe(Object.getOwnPropertyDescriptor(value, key)!.value, depth - 1);
  if (Array.isArray(value)) {
    const firstIndices = Object.keys(value.slice(0, MAX_ITEMS + 1));
    return `[${renderList(firstIndices, renderField)}]`;
  }
  const fields = renderList(
    Object.keys(value),
    (key) => `${describeName(key)}: ${renderField(key)}`,
  );
  return name === 'Object' ? `{${fields}}` : `${name} {${fields}}`;
}

function renderList(keys: string[], renderItem: (key: string) => string): string {
  const items = keys.slice(0, MAX_ITEMS).map(renderItem);
  if (keys.length > MAX_ITEMS) items.push('...');
  return items.join(', ');
}
