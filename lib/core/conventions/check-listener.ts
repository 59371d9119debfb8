import { refuse } from '../support/check';
import { nameOf } from '../support/describe';
import { isClass, isFunction, isObject, isPattern, isString, isThenable } from '../support/values';
import { listMethods } from './methods';

/** Every publisher class has these static methods, so they don't make it a listener. */
const PUBLISHER_STATICS = ['mixin', 'subscribe', 'unsubscribe', 'on', 'off', 'removeListener'];

/** Refuses anything but an object, or a class with static methods. */
export function checkListener(listener: unknown): asserts listener is object {
  if (isListener(listener)) return;
  refuse('A listener', 'an object or a class with static methods', listener, adviceFor(listener));
}

/** Refuses `subscribe('saved', handler)` and the like, which were meant for `on`. */
export function checkNotMeantForOn(listeners: unknown, options: unknown): void {
  if (!isFunction(options) || !looksLikeEvents(listeners)) return;
  const advice = ' Subscribe a function to events with on(events, handler).';
  refuse('A listener', 'an object or a class with static methods', listeners, advice);
}

function isListener(value: unknown): boolean {
  if (isObject(value)) return !Array.isArray(value) && !isThenable(value);
  return isClass(value) && listMethods(value).some((name) => !PUBLISHER_STATICS.includes(name));
}

function looksLikeEvents(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(isString);
  return isString(value) || isPattern(value);
}

function adviceFor(value: unknown): string {
  if (isClass(value)) return ` Did you mean new ${nameOf(value)}()?`;
  if (isFunction(value)) return ' Subscribe a function with on(event, handler).';
  if (isThenable(value)) return ' It is a promise: await it first.';
  return '';
}
