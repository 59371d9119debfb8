import { configure, findBroadcaster, resolveBroadcaster, saveConfiguration } from './configuration';
import { broadcast, broadcastAsync } from './dispatch/broadcast';
import { drain } from './dispatch/drain';
import { startHook } from './dispatch/hook-call';
import { inspectSubscriptions } from './dispatch/inspect';
import {
  hasListenerFor,
  hasListenerForOtherName,
  listenersOf,
  listGlobalListeners,
} from './dispatch/lookup';
import { deferred, muted } from './blocks/deferred';
import { observeProcess, runInBlock } from './blocks/stack';
import {
  bindOutsideRollback,
  currentTransaction,
  visibleTransactions,
  allEnclosingTransactions,
  transactionThatWouldHold,
  withTransactionScope,
} from './blocks/transaction';
import { withListeners } from './blocks/with-listeners';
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

export type { HookCall, HookListener, VisitListener } from './dispatch/hook-call';
export type { SubscriptionReport } from './dispatch/inspect';
export type { BroadcastInfo, CapturedContext, Observer, Scope } from './blocks/blocks';
export type { Transaction, TransactionScope } from './blocks/transaction';
export type { HostOptions } from './subscriptions/subscribe';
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
  hasListenerForOtherName,
  wouldStaySubscribed,
  inspectSubscriptions,
  saveGlobalSubscriptions,

  broadcast,
  broadcastAsync,
  startHook,

  withListeners,
  deferred,
  muted,
  runInBlock,
  observeProcess,

  withTransactionScope,
  currentTransaction,
  visibleTransactions,
  transactionThatWouldHold,
  allEnclosingTransactions,
  bindOutsideRollback,

  configure,
  findBroadcaster,
  resolveBroadcaster,
  saveConfiguration,
  drain,
});
