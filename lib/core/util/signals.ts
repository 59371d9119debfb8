import { shared } from './shared';

/** The callbacks that wait for one signal, by their owners, and the handler that calls them. */
interface SignalWatcher {
  readonly callbacks: Map<object, () => void>;
  readonly handler: () => void;
}

// Each signal gets only one abort handler, because Node scans a signal's handlers whenever one is
// added, and warns when there are more than ten.
const watchers = shared('signalWatchers', new WeakMap<AbortSignal, SignalWatcher>());

/** Calls back when the signal aborts, unless `offAbort` is called for the same owner first. */
export function onAbort(signal: AbortSignal, owner: object, callback: () => void): void {
  const watcher = watchers.get(signal) ?? startWatching(signal);
  watcher.callbacks.set(owner, callback);
}

/** Undoes `onAbort`. With its last callback the signal loses its handler too. */
export function offAbort(signal: AbortSignal, owner: object): void {
  const watcher = watchers.get(signal);
  watcher?.callbacks.delete(owner);
  if (watcher?.callbacks.size !== 0) return;
  signal.removeEventListener('abort', watcher.handler);
  watchers.delete(signal);
}

function startWatching(signal: AbortSignal): SignalWatcher {
  const callbacks = new Map<object, () => void>();
  const handler = (): void => callbacks.forEach((callback) => callback());
  const watcher = { callbacks, handler };
  signal.addEventListener('abort', handler);
  watchers.set(signal, watcher);
  return watcher;
}
