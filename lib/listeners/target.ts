import { isPublisher } from '../core/conventions/brands';
import type { Target as CoreTarget } from '../core/operations';
import { isGlobalListeners, type GlobalListeners } from '../core/publisher/global-listeners';
import type { Publishes } from '../core/types/events';
import { refuse } from '../core/util/checks';
import { isFunction } from '../core/util/values';

/** What can be subscribed to: a publisher, a publisher class or `globalListeners`. */
export type Target<E> = Publishes<E> | { prototype: Publishes<E> } | GlobalListeners;

/** Converts a target to the form that the core takes, and throws for an invalid one. */
export function parseTarget(target: unknown): CoreTarget {
  if (isPublisher(target)) return target;
  if (isFunction(target) && isPublisher(target.prototype)) return target;
  if (isGlobalListeners(target)) return 'global';
  refuse('The target', 'a publisher, a publisher class or globalListeners', target);
}
