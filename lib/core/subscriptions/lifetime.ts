import type { Subscription } from './subscription';

/** The subscriptions that one signal removes, and the abort handler that does it. */
interface Watched {
  readonly subscriptions: Set<Subscription>;
  readonly onAbort: () => void;
}

// One abort handler per signal: Node scans a signal's handlers at each addition, and warns past
// ten.
const bySignal = new WeakMap<AbortSignal, Watched>();

// Made for the first weak subscription, since not every runtime has one.
let collector: FinalizationRegistry<WeakRef<Subscription>> | undefined;

/** Throws unless the runtime can tell when a listener is collected. */
export function checkWeakIsSupported(): void {
  if (typeof WeakRef === 'function' && typeof FinalizationRegistry === 'function') return;
  throw new TypeError(
    'The option "weak" needs WeakRef and FinalizationRegistry, which this runtime lacks. ' +
      'Remove the listener with unsubscribe, or with the option "signal".',
  );
}

/** Removes the subscription when its signal aborts, or its weak listener is collected. */
export function watch(subscription: Subscription): void {
  const { signal, weak } = subscription.options;
  if (signal !== undefined) watchSignal(signal, subscription);
  if (weak) watchCollection(subscription);
}

/** Undoes `watch`. */
export function unwatch(subscription: Subscription): void {
  const { signal, weak } = subscription.options;
  if (signal !== undefined) unwatchSignal(signal, subscription);
  if (weak) collector?.unregister(subscription);
}

function watchSignal(signal: AbortSignal, subscription: Subscription): void {
  const watched = bySignal.get(signal) ?? addAbortHandler(signal);
  watched.subscriptions.add(subscription);
}

function addAbortHandler(signal: AbortSignal): Watched {
  const subscriptions = new Set<Subscription>();
  const onAbort = (): void => subscriptions.forEach((subscription) => subscription.remove());
  const watched = { subscriptions, onAbort };
  signal.addEventListener('abort', onAbort);
  bySignal.set(signal, watched);
  return watched;
}

function unwatchSignal(signal: AbortSignal, subscription: Subscription): void {
  const watched = bySignal.get(signal);
  watched?.subscriptions.delete(subscription);
  if (watched?.subscriptions.size !== 0) return;
  signal.removeEventListener('abort', watched.onAbort);
  bySignal.delete(signal);
}

function watchCollection(subscription: Subscription): void {
  collector ??= new FinalizationRegistry(removeIfAlive);
  // It holds the subscription weakly, or it would keep the publisher's other listeners alive.
  collector.register(subscription.listener!, new WeakRef(subscription), subscription);
}

function removeIfAlive(reference: WeakRef<Subscription>): void {
  reference.deref()?.remove();
}
