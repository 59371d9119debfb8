import { types } from 'node:util';
import { describe, nameOf } from '../../core/util/describe';
import { isEnumerable, isFunction, isString } from '../../core/util/values';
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
  const fields = Object.keys(object);
  // Each will be paid for when it is copied. This spares a second list of far too many.
  if (fields.length > walk.budget.remaining) walk.budget.spend(Infinity);

  const hidden = [];
  for (const key of otherKeys(object, fields)) {
    if (isString(key) && expectedHidden.includes(key)) {
      hidden.push(key);
      continue;
    }
    const isSpared = isMethod(object, key) || (allowsMarks && isMark(key));
    if (isSpared && !isEnumerable(object, key)) continue;
    if (isString(key)) refuseLoss(object, key, walk);
    walk.refuse('an object with a symbol as key');
  }
  return { fields, hidden };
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

/** The own keys that aren't among the fields, which come in the same order. */
function otherKeys(object: object, fields: string[]): (string | symbol)[] {
  const others = [];
  let next = 0;
  for (const key of Reflect.ownKeys(object)) {
    if (key === fields[next]) next++;
    else others.push(key);
  }
  return others;
}

function isMark(key: string | symbol): boolean {
  return !isString(key) || key.startsWith('__');
}

function isMethod(object: object, key: PropertyKey): boolean {
  return isFunction(Object.getOwnPropertyDescriptor(object, key)?.value);
}
