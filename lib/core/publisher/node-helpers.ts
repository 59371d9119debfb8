import { check, FUNCTION } from '../util/checks';
import type { Callable, Class } from '../util/values';

// The helpers of node:events, such as `once` and `on`, call these methods of an emitter. They are
// left out of the public types, and never replace a member of a mixin's base class.

interface Emitter {
  off(event: string, handler: Callable): unknown;
  listeners(event: string): readonly object[];
}

/** Gives a publisher class and its instances the methods that Node's helpers call. */
export function supportNodeHelpers(publisherClass: Class): void {
  addRemoveListener(publisherClass);
  addRemoveListener(publisherClass.prototype);
  addMethod(publisherClass.prototype, 'listenerCount', listenerCount);
}

/** Adds `removeListener`, with which Node's helpers clean up, to an object that has `off`. */
export function addRemoveListener(owner: object): void {
  addMethod(owner, 'removeListener', removeListener);
}

function addMethod(owner: object, name: string, value: Callable): void {
  if (name in owner) return;
  Object.defineProperty(owner, name, { value, writable: true, configurable: true });
}

function removeListener(this: Emitter, event: string, handler: Callable): unknown {
  // Without a handler, `off` would remove all the event's handlers.
  check('The handler', handler, FUNCTION);
  return this.off(event, handler);
}

function listenerCount(this: Emitter, event: string): number {
  return this.listeners(event).length;
}
