import { shared } from '../support/shared';
import { file } from './groups';
import { listenerOf, remove, type Subscription } from './subscription';

// One abort handler per signal: Node scans a signal's handlers at each addition, and warns past ten.
const bySignal = shared('signal', new WeakMap<AbortSignal, Set<Subscription>>());
const onAbort = shared('abort', function (this: AbortSignal): void {
  bySignal.get(this)!.forEach(remove);
});

// It holds subscriptions weakly, or it would keep a publisher's other listeners alive.
const collected = shared(
  'collected',
  new FinalizationRegistry<WeakRef<Subscription>>((reference) => {
    const subscription = reference.deref();
    if (subscription) remove(subscription);
  }),
);

/** Removes the subscription when its signal aborts or its weak listener is collected. */
export const watch = (subscription: Subscription): void => {
  const { signal, weak } = subscription.terms;
  if (weak) collected.register(listenerOf(subscription)!, new WeakRef(subscription), subscription);
  if (signal && file(bySignal, signal, 'add', subscription))
    signal.addEventListener('abort', onAbort);
};

/** Undoes `watch`. */
export const unwatch = (subscription: Subscription): void => {
  const { signal, weak } = subscription.terms;
  if (weak) collected.unregister(subscription);
  if (signal && !file(bySignal, signal, 'delete', subscription))
    signal.removeEventListener('abort', onAbort);
};
