import type { Delivery } from '../core/broadcasters/broadcaster';
import { inline } from '../core/broadcasters/inline';
import { NO_RESULT } from '../core/conventions/results';
import { core } from '../core/operations';
import { andThen, type After } from '../core/util/async';
import { warnOfIgnoredSelection } from '../core/util/ignored-selection';
import { shared } from '../core/util/shared';

/**
 * Removes all global and class listeners, restores the default settings, and ends all stubs and
 * recordings. That includes what your application set up at start-up. To keep that, use
 * `checkpoint`.
 * @example afterEach(reset);
 */
export function reset(): void {
  runCleanupsExcept(new Set());
  core.unsubscribeAll('global');
  core.configure({
    broadcasters: undefined,
    defaultPrefix: undefined,
    maxHandlers: undefined,
    onError: undefined,
    onUnheard: undefined,
  });
}

/**
 * Returns a function that puts the global listeners, the class listeners and the settings back as
 * they are now. That function also ends the stubs and recordings that were started since. Call
 * `checkpoint` after your application's start-up code.
 * @example afterEach(checkpoint());
 */
export function checkpoint(): () => void {
  const earlier = new Set(pendingCleanups);
  const restoreConfiguration = core.saveConfiguration();
  const restoreListeners = core.saveGlobalSubscriptions();
  return () => {
    runCleanupsExcept(earlier);
    restoreConfiguration();
    restoreListeners();
  };
}

function runCleanupsExcept(kept: ReadonlySet<() => void>): void {
  // The newest runs first, so that a stub on top of another stub is restored before it.
  for (const cleanup of [...pendingCleanups].reverse()) {
    if (!kept.has(cleanup)) cleanup();
  }
}

/** The cleanups of the stubs and recordings that are still active. `reset` runs them. */
const pendingCleanups = shared('cleanUps', new Set<() => void>());

/**
 * Registers a cleanup for `reset`, and returns a function that runs it sooner. It runs at most
 * once.
 */
export function registerCleanup(cleanup: () => void): () => void {
  const once = (): void => {
    if (pendingCleanups.delete(once)) cleanup();
  };
  pendingCleanups.add(once);
  return once;
}

/**
 * Runs a function, and hides its broadcasts from global and class listeners. Use it to create test
 * data without side effects. Returns what the function returns.
 * @example const order = await withoutGlobalListeners(() => placeOrder.call(cart));
 */
export function withoutGlobalListeners<T>(fn: () => T): T;
export function withoutGlobalListeners<T>(fn: () => T, ...extraArgs: unknown[]): T {
  const advice =
    'To remove only some listeners, use globalListeners.unsubscribe after checkpoint().';
  warnOfIgnoredSelection('withoutGlobalListeners', extraArgs, advice);
  return core.runInBlock({ hidesGlobalListeners: true }, fn);
}

/**
 * Runs a function without calling the listeners that have the option `async` or `broadcaster`.
 * Returns the calls that those listeners would have got, or a promise of them if the function is
 * async.
 * @example const [{ method, args }] = await fakeAsync(() => placeOrder.call(cart));
 */
export function fakeAsync<T>(fn: () => T): After<T, Delivery[]>;
export function fakeAsync<T>(fn: () => T, ...extraArgs: unknown[]): After<T, Delivery[]> {
  const advice =
    'Filter the array that it returns by "event". To make a call, use inline.broadcast(call).';
  warnOfIgnoredSelection('fakeAsync', extraArgs, advice);
  const deliveries: Delivery[] = [];
  const broadcast = (delivery: Delivery): unknown => {
    deliveries.push(delivery);
    return NO_RESULT;
  };
  return andThen(core.runInBlock({ broadcasterOverride: { broadcast } }, fn), () => deliveries);
}

/**
 * Runs a function, in which listeners that have the option `async` or `broadcaster` are called at
 * once. So a test needs no queue. Returns what the function returns.
 * @example await inlineAsync(() => placeOrder.call(cart));
 */
export function inlineAsync<T>(fn: () => T): T;
export function inlineAsync<T>(fn: () => T, ...extraArgs: unknown[]): T {
  const advice =
    'To make only some calls, use fakeAsync, and give those to inline.broadcast(call).';
  warnOfIgnoredSelection('inlineAsync', extraArgs, advice);
  return core.runInBlock({ broadcasterOverride: inline }, fn);
}
