import { isFunction, isObject, isString } from '../../core/util/values';
import { usersPrototypesOf } from './classes';
import { comparerFor } from './contents';
import { gettersOf, hiddenFieldsOf, type Fields } from './fields';

// A view is something that a value shows of its state, besides its fields.

const NO_VIEW = Symbol('no view');
const ENDLESS = Symbol('too many items');
const MAX_ITEMS = 100_000;

/** The view from a read that failed. */
export class Thrown {
  constructor(readonly error: unknown) {}
}

/** The methods that give a view, and how to read each. */
export const VIEW_METHODS = new Map<PropertyKey, (value: Fields) => unknown>([
  [Symbol.iterator, readItems],
  ['toJSON', (value) => value.toJSON()],
  ['toString', readText],
  ['valueOf', readPrimitive],
]);

/** A value's views by key. Built-in getters give none: a `Blob`'s tell all but its bytes. */
export function viewsOf(value: Fields): Map<PropertyKey, unknown> {
  const views = new Map<PropertyKey, unknown>();
  const add = (key: PropertyKey, read: () => unknown): void => {
    const view = attempt(read);
    if (view !== NO_VIEW) views.set(key, view);
  };

  for (const [key, read] of VIEW_METHODS) {
    if (isFunction(value[key])) add(key, () => read(value));
  }
  for (const key of [...gettersOf(usersPrototypesOf(value)), ...hiddenFieldsOf(value)]) {
    add(key, () => readProperty(value, key));
  }
  return views;
}

/** Whether iterating a value may have no end. */
export function hasEndlessItems(value: Fields): boolean {
  return isFunction(value[Symbol.iterator]) && attempt(() => readItems(value)) === ENDLESS;
}

// A getter may throw in some states, as `value` does for a failed result. That is its view.
function attempt(read: () => unknown): unknown {
  try {
    return read();
  } catch (error) {
    return new Thrown(error);
  }
}

function readItems(value: Fields): unknown {
  const wouldBeUsedUp = isFunction(value.next);
  const areItsContents = comparerFor(value) !== undefined;
  if (wouldBeUsedUp || areItsContents) return NO_VIEW;
  const items = [];
  for (const item of value as Iterable<unknown>) {
    if (items.length === MAX_ITEMS) return ENDLESS;
    items.push(item);
  }
  return items;
}

function readText(value: Fields): unknown {
  const text = value.toString();
  return isString(text) && !text.startsWith('[object ') ? text : NO_VIEW;
}

function readPrimitive(value: Fields): unknown {
  const primitive = value.valueOf();
  return isObject(primitive) ? NO_VIEW : primitive;
}

function readProperty(value: Fields, key: PropertyKey): unknown {
  const view = value[key];
  const isOfSameClass = isObject(view) && view.constructor === value.constructor;
  // A getter such as `negated` makes a new instance, whose own would make another, without end.
  return isOfSameClass && value[key] !== view ? NO_VIEW : view;
}
