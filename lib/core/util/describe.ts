import { isFunction, isObject, isString } from './values';

const MAX_TEXT = 100;
const MAX_ITEMS = 8;
const UNREADABLE = '[unreadable]';

// Controls, line separators and invisible characters are all that can break or disguise a line.
const UNPRINTABLE = /[\p{C}\p{Zl}\p{Zp}]/gu;

/** Cuts text to a length, marking the cut. */
export function truncate(text: string, length = MAX_TEXT): string {
  return text.length > length ? `${text.slice(0, length)}...` : text;
}

/** A name as it stands when it is a plain word, else quoted. */
export function describeName(name: string): string {
  return /^[\w$]+$/.test(name) ? truncate(name) : describe(name);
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
  if (isString(value)) return JSON.stringify(truncate(value));
  if (isFunction(value)) return `[function ${nameOf(value)}]`;
  if (!isObject(value)) return truncate(String(value));
  if (value instanceof Error || value instanceof Date) return `[${truncate(String(value))}]`;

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

/** What went wrong, in a few words. A refused connection to several addresses has only a code. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return describe(error);
  return error.message || String((error as NodeJS.ErrnoException).code ?? error.name);
}

/** A sentence that offers the candidate which the name may be a slip for, or else nothing. */
export function suggest(name: string, candidates: Iterable<string>): string {
  const nearest = findNearest(name, candidates);
  return nearest === undefined ? '' : ` Did you mean ${describe(nearest)}?`;
}

/** The candidate which the name may be a slip for, if any. */
export function findNearest(name: string, candidates: Iterable<string>): string | undefined {
  const written = truncate(name).toLowerCase();
  const [nearest] = [...candidates]
    .filter((candidate) => candidate !== name)
    .map((candidate) => ({ candidate, edits: countEdits(written, candidate.toLowerCase()) }))
    .filter(({ candidate, edits }) => edits <= Math.max(name.length, candidate.length) / 3)
    .sort((a, b) => a.edits - b.edits);
  return nearest?.candidate;
}

/** Whether a name differs from the right one only in case, or by one letter that isn't a digit. */
export function isSlipFor(name: string, right: string): boolean {
  const digitsOf = (text: string): string => text.replace(/\D/g, '');
  if (digitsOf(name) !== digitsOf(right)) return false;
  return countEdits(truncate(name).toLowerCase(), truncate(right).toLowerCase()) <= 1;
}

/** How many letters must be added, dropped, replaced or swapped to turn one text into the other. */
function countEdits(from: string, to: string): number {
  // edits[i][j] is the count between the first i letters of `from` and the first j of `to`.
  const edits = [Array.from({ length: to.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= from.length; i++) {
    edits[i] = [i];
    for (let j = 1; j <= to.length; j++) {
      const isSame = from[i - 1] === to[j - 1];
      const isSwap = i > 1 && j > 1 && from[i - 1] === to[j - 2] && from[i - 2] === to[j - 1];
      const byAdding = edits[i][j - 1] + 1;
      const byDropping = edits[i - 1][j] + 1;
      const byReplacing = edits[i - 1][j - 1] + (isSame ? 0 : 1);
      const bySwapping = isSwap ? edits[i - 2][j - 2] + 1 : Infinity;
      edits[i][j] = Math.min(byAdding, byDropping, byReplacing, bySwapping);
    }
  }
  return edits[from.length][to.length];
}
