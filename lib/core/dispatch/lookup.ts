import { checkEvent } from '../conventions/events';
import { isObserver, type Block } from '../blocks/blocks';
import { NO_BLOCKS } from '../blocks/frames';
import { currentBlocks } from '../blocks/stack';
import { globalSubscriptions } from '../subscriptions/global-subscriptions';
import {
  concatLists,
  filterByPublisher,
  NO_SUBSCRIPTIONS,
  type SubscriptionList,
} from '../subscriptions/subscription-list';
import { findSubscriptions } from '../subscriptions/storage';
import type { Subscription } from '../subscriptions/subscription';
import type { SubscriptionSet } from '../subscriptions/subscription-set';

// Finds the subscriptions and listeners of a publisher: its own, the global and the temporary ones.

/** Returns the subscriptions that a publisher's event may reach, in delivery order. */
export function subscriptionsFor(
  publisher: object,
  event: string,
  blocks: readonly Block[],
): SubscriptionList {
  const local = findSubscriptions(publisher);
  let list = local === undefined ? NO_SUBSCRIPTIONS : local.listFor(publisher, event);
  if (globalSubscriptions.size > 0 && (blocks === NO_BLOCKS || !hidesGlobal(blocks))) {
    list = concatLists(list, globalSubscriptions.listFor(publisher, event));
  }
  if (blocks !== NO_BLOCKS) list = addTemporary(list, publisher, event, blocks);
  return list;
}

function addTemporary(
  list: SubscriptionList,
  publisher: object,
  event: string,
  blocks: readonly Block[],
): SubscriptionList {
  let all = list;
  for (let i = 0; i < blocks.length; i++) {
    const temporary = temporaryListenersOf(blocks[i]);
    if (temporary !== undefined) all = concatLists(all, temporary.listFor(publisher, event));
  }
  return all;
}

function temporaryListenersOf(block: Block): SubscriptionSet | undefined {
  return isObserver(block) ? block.temporaryListeners : undefined;
}

/** Whether one of the blocks keeps broadcasts from global and class listeners. */
export function hidesGlobal(blocks: readonly Block[]): boolean {
  return blocks.some((block) => isObserver(block) && block.hidesGlobalListeners);
}

/** Returns the local, global and temporary subscriptions in delivery order, whatever they hear. */
export function allSubscriptionsAround(
  publisher: object,
  blocks: readonly Block[],
  withGlobal: boolean,
): SubscriptionList {
  const global = withGlobal ? globalSubscriptions : undefined;
  return [findSubscriptions(publisher), global, ...blocks.map(temporaryListenersOf)]
    .map((subscriptions) => subscriptions?.list() ?? NO_SUBSCRIPTIONS)
    .reduce(concatLists);
}

/** Returns the listeners that the event would reach now, or without one all of the publisher's. */
export function listenersOf(publisher: object, event?: string): readonly object[] {
  if (event !== undefined) checkEvent(event, publisher.constructor);
  const blocks = currentBlocks();
  const all = allSubscriptionsAround(publisher, blocks, !hidesGlobal(blocks));
  const forPublisher = filterByPublisher(all, publisher);
  if (event === undefined) return toListeners(forPublisher.filter((each) => each.isListening));
  return toListeners(forPublisher.filter((each) => wouldBeCalled(each, event, publisher)));
}

/** Returns the global and class listeners that the event would reach, or without one all of them. */
export function listGlobalListeners(event?: string): readonly object[] {
  const all = globalSubscriptions.list();
  if (event === undefined) return toListeners(all);
  return toListeners(all.filter((each) => wouldBeCalled(each, event)));
}

function wouldBeCalled(subscription: Subscription, event: string, publisher?: object): boolean {
  if (!subscription.hears(event)) return false;
  return !globalSubscriptions.missesMethod(subscription, event, publisher);
}

/** Whether a broadcast has a listener that is meant for it, as opposed to one that takes any. */
export function hasListenerFor(
  publisher: object,
  event: string,
  args: readonly unknown[],
): boolean {
  const subscriptions = subscriptionsFor(publisher, event, currentBlocks());
  return subscriptions.some((each) => each.isForCertainEvents && each.hears(event, args));
}

/** Whether one of the publisher's subscriptions lists the name `other`, but not the event. */
export function hasListenerForOtherName(publisher: object, event: string, other: string): boolean {
  const listsOnlyOther = ({ eventNames = [] }: Subscription): boolean => {
    const names = [...eventNames];
    return names.includes(other) && !names.includes(event);
  };
  return subscriptionsFor(publisher, other, currentBlocks()).some(listsOnlyOther);
}

function toListeners(subscriptions: SubscriptionList): readonly object[] {
  const listeners = subscriptions.map((subscription) => subscription.listener);
  return Object.freeze(listeners.filter((listener) => listener !== undefined));
}
