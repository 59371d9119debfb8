import { check, FUNCTION } from '../util/checks';
import type { Callable, Class } from '../util/values';

// The helpers of node:events, such as `once` and `on`, call these methods of an emitter. They are
// in no type, and a mixin's base that has such a member keeps its own.

interface Emitter {
  off(event: string, handler: Callable): unknown;
  listeners(event: string): readonly object[];
}

/** Gives a publisher class and its instances what Node's helpers call. */
export function supportNodeHelpers(publisherClass: Class): void {
  addRemoveListener(publisherClass);
  addRemoveListener(publisherClass.prototype);
  addMethod(publisherClass.prototype, 'listenerCount', listenerCount);
}

/** Lets Node's helpers clean up after themselves on anything that has `off`. */
export function addRemoveListener(owner: object): void {
  addMethod(owner, 'removeListener', removeListener);
}

function addMethod(owner: object, name: string, value: Callable): void {
  if (name in owner) return;
  Object.defineProperty(owner, name, { value, writable: true, configurable: true });
}

function removeListener(this: Emitter, event: string, handler: Callable): unknown {
  // Without one, `off` would remove all the event's handlers.
  check('The handler', handler, FUNCTION);
  return this.off(event, handler);
}

function listenerCount(this: Emitter, event: string): number {
  return this.listeners(event).length;
}
