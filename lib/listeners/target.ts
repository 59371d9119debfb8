import { globalListeners, type GlobalListeners } from '../publisher/global-listeners';
import { isPublisher } from '../publisher/mixin';
import { check } from '../support/check';
import { isFunction } from '../support/values';
import type { Publishes } from '../types/events';

/** What can be subscribed to: a publisher, a publisher class or `globalListeners`. */
export type Target<E> = Publishes<E> | { prototype: Publishes<E> } | GlobalListeners;

/** Refuses anything but a target. */
export function checkTarget(target: unknown): void {
  const isTarget =
    target === globalListeners || isPublisher(isFunction(target) ? target.prototype : target);
  check('The target', target, [
    () => isTarget,
    'a publisher, a publisher class or globalListeners',
  ]);
}
