import { configure, saveConfiguration } from './configuration';
import { broadcast, broadcastAsync } from './dispatch/broadcast';
import { drain } from './dispatch/on-error';
import { openAroundProcess, runInBlock, type RunOptions } from './dispatch/open-blocks';
import { startHook } from './dispatch/question';
import { hasListenerFor, listenersOf, listGlobalListeners } from './dispatch/routing';
import { inspectSubscriptions } from './dispatch/survey';
import type { Block, Observer } from './dispatch/types';
import { currentAttempts, deferredInAttempts } from './scopes/attempts';
import { deferred } from './scopes/deferred';
import { muted } from './scopes/muted';
import { withListeners } from './scopes/with-listeners';
import { saveGlobalSubscriptions } from './subscriptions/global-subscriptions';
import { createPublisherTest, initStorage } from './subscriptions/storage';
import {
  subscribe,
  subscribeHandler,
  subscribeToInstances,
  subscribeWithoutWarning,
} from './subscriptions/subscribe';
import {
  listNamedEvents,
  unsubscribe,
  unsubscribeAll,
  unsubscribeHandlers,
  wouldStaySubscribed,
} from './subscriptions/unsubscribe';
import { shared } from './util/shared';

export type { Attempt, Retried } from './scopes/attempts';
export type { Block, CapturedContext, Observer, SeenBroadcast } from './dispatch/types';
export type { HookCall, VisitListener, HookListener } from './dispatch/question';
export type { SubscriptionReport, Origin } from './dispatch/survey';
export type { Target } from './subscriptions/target';

/**
 * The core's operations: all that publishers, hooks, listener tools and the test kit use of it.
 *
 * The first copy of the package in a process serves every later one through this table. So copies
 * share listeners, blocks and configuration, and none of them depends on another's records.
 */
export const core = shared('core', {
  initStorage,
  createPublisherTest,

  subscribe,
  subscribeHandler,
  subscribeWithoutWarning,
  subscribeToInstances,
  unsubscribe,
  unsubscribeHandlers,
  unsubscribeAll,
  listenersOf,
  listGlobalListeners,
  listNamedEvents,
  hasListenerFor,
  wouldStaySubscribed,
  inspectSubscriptions,
  saveGlobalSubscriptions,

  broadcast,
  broadcastAsync,
  startHook,

  withListeners,
  deferred,
  deferredInAttempts,
  currentAttempts,
  muted,
  observe,
  observeProcess,

  configure,
  saveConfiguration,
  drain,
});

/** Runs the work in a block that holds none of its broadcasts. */
function observe<T>(
  observer: Omit<Block, 'hold'>,
  work: (...args: any[]) => T,
  options?: RunOptions,
): T {
  return runInBlock(observer, work, options);
}

/** Observes every broadcast in the process, until the function returned is called. */
function observeProcess(observer: Observer): () => void {
  return openAroundProcess(observer);
}
