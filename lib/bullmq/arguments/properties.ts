import { types } from 'node:util';
import { describe, nameOf } from '../../support/describe';
import { isFunction, isString } from '../../support/values';
import { hasProperties } from './leaves';
import type { Walk } from './walk';

/** The keys of an object's own properties. */
interface Properties {
  readonly fields: string[];
  /** The non-enumerable ones that were expected. */
  readonly hidden: string[];
}

/**
 * Lists an object's own properties, and refuses it if one would be lost. A non-enumerable method
 * isn't missed. Nor, with `allowsMarks`, is a library's non-enumerable mark.
 */
export function readProperties(
  object: object,
  walk: Walk,
  expectedHidden: readonly string[],
  allowsMarks = true,
): Properties {
  const isSpared = (key: string | symbol): boolean =>
    isMethod(object, key) || (allowsMarks && isMark(key));
  const fields = Object.keys(object);
  // Each will be paid for when it is copied. This spares a second list of far too many.
  if (fields.length > walk.budget.remaining) walk.budget.spend(Infinity);
  for (const symbol of Object.getOwnPropertySymbols(object)) {
    const isMissed = isEnumerable(object, symbol) || !isSpared(symbol);
    if (isMissed) walk.refuse('an object with a symbol as key');
  }

  const names = Object.getOwnPropertyNames(object);
  if (names.length === fields.length) return { fields, hidden: [] };
  const hidden = names.filter((key) => !isEnumerable(object, key));
  const lost = hidden.find((key) => !expectedHidden.includes(key) && !isSpared(key));
  if (lost !== undefined) refuseLoss(object, lost, walk);
  return { fields, hidden: hidden.filter((key) => expectedHidden.includes(key)) };
}

/** Refuses a built-in value that has been given properties, which only an error's copy keeps. */
export function checkHasNoProperties(value: object, className: string, walk: Walk): void {
  if (types.isTypedArray(value)) {
    if (hasProperties(value)) refuseLoss(value, undefined, walk);
    return;
  }
  // Some versions of Node keep a URL's state under symbols.
  const isUrl = className.startsWith('URL');
  const [field] = isUrl ? Object.keys(value) : readProperties(value, walk, ['lastIndex']).fields;
  if (field !== undefined) refuseLoss(value, field, walk);
}

export function refuseLoss(value: object, key: string | undefined, walk: Walk): never {
  const property = isString(key) ? `a property ${describe(key)}` : 'a property';
  walk.refuse(`an instance of ${nameOf(value)} with ${property}, which would be lost`);
}

function isMark(key: string | symbol): boolean {
  return !isString(key) || key.startsWith('__');
}

function isEnumerable(object: object, key: PropertyKey): boolean {
  return Object.prototype.propertyIsEnumerable.call(object, key);
}

function isMethod(object: object, key: PropertyKey): boolean {
  return isFunction(Object.getOwnPropertyDescriptor(object, key)?.value);
}
