import type { Configuration } from './configuration';
import { core } from './operations';
import type { OptionsOfDeferred } from './types/deferred';
import type { GlobalListener, GlobalOptions } from './types/global-events';

// The functions of the main entry. Each calls the first copy of the package in the process.

/**
 * Changes settings for the whole process. Settings that aren't named keep their values. If any
 * setting is wrong, it throws and changes nothing.
 * @example configure({ onError: (error) => log.error(error) });
 */
export function configure(settings: Configuration): void {
  core.configure(settings);
}

/**
 * Runs a function with temporary listeners. They hear every publisher that broadcasts inside the
 * function, also after an `await`, but nothing of other requests. Returns what the function returns.
 * @example await withListeners(new Audit(user), () => placeOrder.call(cart));
 */
export function withListeners<T, Members extends PropertyKey = PropertyKey>(
  listeners: GlobalListener<Members, unknown>,
  fn: () => T,
): T;
/**
 * Runs a function with temporary listeners, which are subscribed with these options. They hear every
 * publisher that broadcasts inside the function. Returns what the function returns.
 * @example await withListeners(audit, { on: 'orderPlaced' }, () => placeOrder.call(cart));
 */
export function withListeners<T, Members extends PropertyKey = PropertyKey, const O = unknown>(
  listeners: GlobalListener<Members, O>,
  options: GlobalOptions<O> | undefined,
  fn: () => T,
): T;
export function withListeners(listeners: object, ...rest: unknown[]): unknown {
  return core.withListeners(listeners, rest);
}

/**
 * Runs a function, such as a transaction, and holds back its broadcasts. If the function succeeds,
 * their listeners are called, in order. If it throws or rejects, they are never called.
 *
 * Returns what the function returns. For an async function it awaits the listeners first. If a
 * listener fails, it throws a `ReleaseError`, although the function has succeeded.
 * @example await deferred(() => db.transaction((tx) => placeOrder.call(tx)));
 * @example await deferred(() => save(order), { releaseIf: (result) => result.ok });
 */
export function deferred<T, O = undefined>(fn: () => T, options?: OptionsOfDeferred<T, O>): T;
export function deferred<T>(fn: () => T, ...rest: unknown[]): T {
  return core.deferred(fn, rest);
}

/**
 * Runs a function, and drops all of its broadcasts. Only listeners with the option `immediate` are
 * still called. Returns what the function returns.
 * @example await muted(() => importOrders(file));
 */
export function muted<T>(fn: () => T): T;
export function muted<T>(fn: () => T, ...rest: unknown[]): T {
  return core.muted(fn, rest);
}

/**
 * Waits until background listeners have finished and queued calls are stored. Call it before the
 * process exits, or at the end of a test.
 * @example await drain();
 */
export function drain(): Promise<void>;
/**
 * Waits until background listeners have finished and queued calls are stored. After `timeout`
 * milliseconds it rejects, and says how many remain.
 * @example await drain({ timeout: 10_000 });
 */
export function drain(options?: {
  /** How many milliseconds to wait before `drain` rejects. By default there is no limit. */
  timeout?: number | undefined;
}): Promise<void>;
// The default keeps the function's `length` 0, or a test runner would pass `done` and wait for that.
export function drain(options: unknown = {}): Promise<void> {
  return core.drain(options);
}
