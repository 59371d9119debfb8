import { checkEvent } from '../conventions/events';
import { globalSubscriptions } from '../subscriptions/global-subscriptions';
import {
  concatLists,
  filterByPublisher,
  NO_SUBSCRIPTIONS,
  type SubscriptionList,
} from '../subscriptions/route';
import { findSubscriptions } from '../subscriptions/storage';
import { currentBlocks } from './open-blocks';
import { NO_BLOCKS } from './slot';
import type { Block } from './types';

/** The local, global and temporary subscriptions that a publisher's event may reach. */
export function routeOf(
  publisher: object,
  event: string,
  blocks: readonly Block[],
): SubscriptionList {
  const local = findSubscriptions(publisher);
  let route = local === undefined ? NO_SUBSCRIPTIONS : local.route(publisher, event);
  if (globalSubscriptions.size > 0 && (blocks === NO_BLOCKS || reachesGlobal(blocks))) {
    route = concatLists(route, globalSubscriptions.route(publisher, event));
  }
  if (blocks !== NO_BLOCKS) route = joinTemporary(route, publisher, event, blocks);
  return route;
}

/** Whether the blocks let global and class listeners hear. */
export function reachesGlobal(blocks: readonly Block[]): boolean {
  return !blocks.some((block) => block.hidesGlobalListeners);
}

function joinTemporary(
  route: SubscriptionList,
  publisher: object,
  event: string,
  blocks: readonly Block[],
): SubscriptionList {
  let joined = route;
  for (let i = 0; i < blocks.length; i++) {
    const { subscriptions } = blocks[i];
    if (subscriptions !== undefined) {
      joined = concatLists(joined, subscriptions.route(publisher, event));
    }
  }
  return joined;
}

/** The listeners that the event would reach now, or without one all that hear the publisher. */
export function listenersOf(publisher: object, event?: string): readonly object[] {
  if (event !== undefined) checkEvent(event, publisher.constructor);
  const blocks = currentBlocks();
  const route = listAround(publisher, blocks, reachesGlobal(blocks));
  const covering = filterByPublisher(route, publisher);
  if (event === undefined) return toListeners(covering.filter((each) => each.isListening));
  return toListeners(covering.filter((each) => each.hears(event)));
}

/** Whether a broadcast has a listener that is meant for it, as opposed to one that takes any. */
export function hasListenerFor(
  publisher: object,
  event: string,
  args: readonly unknown[],
): boolean {
  const route = routeOf(publisher, event, currentBlocks());
  return route.some((each) => each.isForCertainEvents && each.hears(event, args));
}

/** The local, global and temporary subscriptions in delivery order, whatever they hear. */
export function listAround(
  publisher: object,
  blocks: readonly Block[],
  withGlobal: boolean,
): SubscriptionList {
  const global = withGlobal ? globalSubscriptions : undefined;
  const temporary = blocks.map((block) => block.subscriptions);
  return [findSubscriptions(publisher), global, ...temporary]
    .map((subscriptions) => subscriptions?.list() ?? NO_SUBSCRIPTIONS)
    .reduce(concatLists);
}

/** The global listeners, those of classes too. */
export function listGlobalListeners(): readonly object[] {
  return toListeners(globalSubscriptions.list());
}

function toListeners(route: SubscriptionList): readonly object[] {
  const listeners = route.map((subscription) => subscription.listener);
  return Object.freeze(listeners.filter((listener) => listener !== undefined));
}
