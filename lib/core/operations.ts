import { currentAttempts, deferredInAttempts } from './blocks/attempts';
import { deferred } from './blocks/deferred';
import { muted } from './blocks/muted';
import { withListeners } from './blocks/with-listeners';
import { configure, saveConfiguration } from './configuration';
import { broadcast, broadcastAsync } from './dispatch/broadcast';
import { drain } from './dispatch/on-error';
import { openAroundProcess, runInBlock, type RunOptions } from './dispatch/open-blocks';
import { openQuestion } from './dispatch/question';
import { listenersOf, listGlobalListeners, hasListenerFor } from './dispatch/routing';
import { survey } from './dispatch/survey';
import type { Block, Observer } from './dispatch/types';
import { saveGlobalSubscriptions } from './subscription/global-subscriptions';
import { initStorage, recognize } from './subscription/storage';
import {
  subscribe,
  subscribeForTool,
  subscribeHandler,
  subscribeToPicked,
} from './subscription/subscribe';
import {
  listNamedEvents,
  unsubscribe,
  unsubscribeAll,
  unsubscribeHandlers,
  wouldStaySubscribed,
} from './subscription/unsubscribe';
import { shared } from './support/shared';

export type { Attempt, Retried } from './blocks/attempts';
export type { Block, Captured, Observer, SeenBroadcast } from './dispatch/types';
export type { Question, TakeTurn, Turn } from './dispatch/question';
export type { Finding, Origin } from './dispatch/survey';
export type { Target } from './subscription/target';

/**
 * The core's operations: all that publishers, hooks, listener tools and the test kit use of it.
 *
 * The first copy of the package in a process serves every later one through this table. So copies
 * share listeners, blocks and configuration, and none of them depends on another's records.
 */
export const core = shared('core', {
  initStorage,
  recognize,

  subscribe,
  subscribeHandler,
  subscribeForTool,
  subscribeToPicked,
  unsubscribe,
  unsubscribeHandlers,
  unsubscribeAll,
  listenersOf,
  listGlobalListeners,
  listNamedEvents,
  hasListenerFor,
  wouldStaySubscribed,
  survey,
  saveGlobalSubscriptions,

  broadcast,
  broadcastAsync,
  openQuestion,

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
