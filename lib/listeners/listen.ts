/// <reference lib="esnext.disposable" preserve="true" />
import { core } from '../core/operations';
import type { KnownEvents } from '../core/types/global-events';
import type { Fitting } from '../core/types/listener';
import type { Given, SubscribeOptions } from '../core/types/options';
import { disposable } from '../core/util/runtime';
import { parseTarget, type Target } from './target';

/**
 * Subscribes, and returns a function that undoes just that. It also works with `using`.
 * @example using listening = listen(CancelOrder, new Audit());
 */
export function listen<Members extends PropertyKey, E = KnownEvents, const O = unknown>(
  target: Target<E>,
  listener: Fitting<Members, E, O>,
  options?: Given<O, SubscribeOptions<NoInfer<E>>>,
): (() => void) & Disposable {
  const subscriptions = core.subscribe(parseTarget(target), listener, options as SubscribeOptions);
  const undo = (): void => subscriptions.forEach((subscription) => subscription.remove());
  return disposable(undo, undo);
}
