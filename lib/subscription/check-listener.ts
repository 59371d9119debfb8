import { refuse } from '../support/check';
import { nameOf } from '../support/describe';
import { isClass, isFunction, isObject } from '../support/values';
import { listMethods } from './method-names';

/** The static methods that every publisher class has. They don't make it a listener. */
export const PUBLISHER_STATICS = ['subscribe', 'unsubscribe', 'on', 'off'];

/** Refuses anything but an object, or a class with static methods. */
export function checkListener(listener: unknown): asserts listener is object {
  if (!isObject(listener) || Array.isArray(listener) || isFunction(listener.then))
    refuseUnlessClass(listener);
}

const refuseUnlessClass = (listener: unknown): void => {
  let advice = '';
  if (isClass(listener)) {
    if (listMethods(listener).some((name) => name !== 'mixin' && !PUBLISHER_STATICS.includes(name)))
      return;
    advice = ` Did you mean new ${nameOf(listener)}()?`;
  } else if (isFunction(listener)) advice = ' Subscribe a function with on(event, handler).';
  else if (Object(listener).then) advice = ' It is a promise: await it first.';
  refuse('A listener', 'an object or a class with static methods', listener, advice);
};
