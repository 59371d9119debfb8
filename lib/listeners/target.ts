import { globalListeners, type GlobalListeners } from '../publisher/global-listeners';
import { isPublisher } from '../publisher/mixin';
import { check } from '../support/check';
import { isFunction } from '../support/values';
import type { EventsOf, Publishes } from '../types/events';

/** What can be subscribed to: a publisher, a publisher class or `globalListeners`. */
export type Target = Publishes | { prototype: Publishes } | GlobalListeners;

/** The events that a target's listeners may hear. */
export type EventsAt<T> = T extends Publishes | { prototype: Publishes } ? EventsOf<T> : any;

/** Refuses anything but a target. */
export function checkTarget(target: unknown): void {
  const isTarget = target === globalListeners || isPublisher(isFunction(target) ? target.prototype : target);
  check('The target', target, [() => isTarget, 'a publisher, a publisher class or globalListeners']);
}
