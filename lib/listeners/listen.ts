/// <reference lib="esnext.disposable" preserve="true" />
import { subscribe } from '../subscription/subscribe';
import { remove } from '../subscription/subscription';
import { disposable } from '../support/disposable';
import { toArray } from '../support/values';
import type { Fitting } from '../types/listener';
import type { Given, SubscribeOptions } from '../types/options';
import { checkTarget, type Target } from './target';

/**
 * Subscribes, and returns a function that undoes just that. It also works with `using`.
 * @example using listening = listen(CancelOrder, new Audit());
 */
export function listen<Members extends PropertyKey, E = any, const O = unknown>(
  target: Target<E>,
  listener: Fitting<Members, NoInfer<E>, O>,
  options?: Given<O, SubscribeOptions<NoInfer<E>>>,
): (() => void) & Disposable {
  checkTarget(target);
  const subscriptions = toArray(subscribe(target, listener, options as SubscribeOptions));
  const undo = (): void => subscriptions.splice(0).forEach(remove);
  return disposable(undo, undo);
}
