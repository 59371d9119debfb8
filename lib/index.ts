import { core } from './core/operations';

export { ReleaseError } from './core/blocks/release-error';
export { BackgroundBroadcaster } from './core/broadcasters/background';
export type { Broadcaster, Delivery } from './core/broadcasters/broadcaster';
export { inline } from './core/broadcasters/inline';
export { LoggerBroadcaster } from './core/broadcasters/logger';
export type { Configuration } from './core/configuration';
export { UnknownEventError } from './core/conventions/events';
export { STOP } from './core/conventions/results';
export { Bus } from './core/publisher/bus';
export { globalListeners, type GlobalListeners } from './core/publisher/global-listeners';
export { Publisher, type PublisherMixin } from './core/publisher/publisher';
export type { Broadcast, EventsOf } from './core/types/events';
export type { ExactListener } from './core/types/exact-listener';
export type { GlobalEvents } from './core/types/global-events';
export type { Listener } from './core/types/listener';
export type { DeferredOptions, HandlerOptions, SubscribeOptions } from './core/types/options';

/**
 * Merges settings into the process's configuration. A mistake changes nothing.
 * @example configure({ broadcasters: { async: queue }, onError: (error) => log.error(error) });
 */
export const configure = core.configure;

/**
 * Lets listeners hear every publisher within the block, across its `await`s and timers, until it
 * returns, throws or settles. Returns what the block returns.
 * @example await withListeners(new Audit(user), () => placeOrder.call(cart));
 */
export const withListeners = core.withListeners;

/**
 * Holds the block's broadcasts: delivers them in order when it succeeds, and drops them when it
 * fails. Returns the block's value; for an async block, after awaiting the listeners and
 * enqueues. If any of those fail, it throws a `ReleaseError` though the block succeeded.
 * @example await deferred(() => db.transaction((tx) => placeOrder.call(tx)));
 * @example await deferred(() => save(order), { releaseIf: (result) => result.ok });
 */
export const deferred = core.deferred;

/**
 * Drops the block's broadcasts, except for `immediate` subscriptions. Returns the block's value.
 * @example await muted(() => importOrders(file));
 */
export const muted = core.muted;

/**
 * Waits for the background deliveries, enqueues and async `onError`s under way, and for those that
 * they cause. After `timeout` milliseconds it rejects, saying how many remain.
 * @example await drain({ timeout: 10_000 });
 */
export const drain = core.drain;
