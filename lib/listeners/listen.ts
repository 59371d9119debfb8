/// <reference lib="esnext.disposable" preserve="true" />
import { isPublisher } from '../core/conventions/brands';
import { core, type Target as CoreTarget } from '../core/operations';
import { isGlobalListeners, type GlobalListeners } from '../core/publisher/global-listeners';
import type { EventsOrAny, Publishes } from '../core/types/events';
import type { KnownEvents } from '../core/types/global-events';
import type { ListenerOf } from '../core/types/listener-argument';
import type { Options, SubscribeOptions } from '../core/types/options';
import { refuse } from '../core/util/checks';
import { disposable } from '../core/util/runtime';
import { isFunction } from '../core/util/values';

/**
 * Subscribes a listener object to a publisher, a publisher class or `globalListeners`. Returns a
 * function that removes this subscription and no other. The result also works with `using`.
 * @example
 * const stop = listen(CancelOrder, new Audit());
 * stop();
 */
export function listen<Members extends PropertyKey, E = KnownEvents, const O = unknown>(
  target: Target<E>,
  listener: ListenerOf<E, Members, O>,
  options?: Options<SubscribeOptions<EventsOrAny<E>>, O>,
): (() => void) & Disposable {
  const subscriptions = core.subscribe(parseTarget(target), listener, options as SubscribeOptions);
  const undo = (): void => subscriptions.forEach((subscription) => subscription.remove());
  return disposable(undo, undo);
}

/** What can be subscribed to: a publisher, a publisher class or `globalListeners`. */
export type Target<E> = Publishes<E> | { prototype: Publishes<E> } | GlobalListeners;

/** Converts a target to the form that the core takes, and throws for an invalid one. */
export function parseTarget(target: unknown): CoreTarget {
  if (isPublisher(target)) return target;
  if (isFunction(target) && isPublisher(target.prototype)) return target;
  if (isGlobalListeners(target)) return 'global';
  refuse('The target', 'a publisher, a publisher class or globalListeners', target);
}
