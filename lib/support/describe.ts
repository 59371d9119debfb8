import { isFunction, isObject, isString } from './values';

const MAX_TEXT = 100;
const MAX_ITEMS = 8;

/** Cuts text to a length, marking the cut. */
export const clip = (text: string, length = MAX_TEXT): string =>
  text.length > length ? `${text.slice(0, length)}...` : text;

/** A name as it stands when it is a plain word, else quoted. */
export const describeName = (name: string): string =>
  /^[\w$]+$/.test(name) ? clip(name) : describe(name);

/** The name of a function or class, or of an object's class. */
export const nameOf = (value: object): string =>
  describeName((isFunction(value) ? value : value.constructor)?.name || 'anonymous');

/** Any value as short, printable text on one line. Never throws, and runs no getter among its fields. */
export const describe = (value: unknown, depth = 1): string => {
  try {
    // Controls, line separators and invisible characters are all that can break or disguise a line.
    return render(value, depth).replace(
      /[\p{C}\p{Zl}\p{Zp}]/gu,
      (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`,
    );
  } catch {
    return '[unreadable]';
  }
};

const render = (value: unknown, depth: number): string => {
  if (isString(value)) return JSON.stringify(clip(value));
  if (isFunction(value)) return `[function ${nameOf(value)}]`;
  if (!isObject(value)) return clip(String(value));
  if (value instanceof Error || value instanceof Date) return `[${clip(String(value))}]`;

  const name = nameOf(value);
  if (!depth || ArrayBuffer.isView(value)) return `[${name}]`;
  const isArray = Array.isArray(value);
  const items = Object.keys(isArray ? value.slice(0, MAX_ITEMS + 1) : value)
    .slice(0, MAX_ITEMS + 1)
    .map((key, i) =>
      i === MAX_ITEMS
        ? '...'
        : (isArray ? '' : `${describeName(key)}: `) +
          describe(Object.getOwnPropertyDescriptor(value, key)!.value, depth - 1),
    )
    .join(', ');
  return isArray ? `[${items}]` : `${name === 'Object' ? '' : `${name} `}{${items}}`;
};
