import { checkEvent } from '../conventions/events';
import { globalSubscriptions } from '../subscriptions/global-subscriptions';
import { findSubscriptions } from '../subscriptions/storage';
import { methodNameFor, type Subscription } from '../subscriptions/subscription';
import type { ScopeEntry } from '../types/options';
import type { Class } from '../util/values';
import { currentBlocks } from './open-blocks';
import { listAround, reachesGlobal } from './routing';
import type { Block } from './types';

/** Where a listener was subscribed. */
export type Origin = 'local' | 'class' | 'global' | 'temporary';

/** What keeps a subscription from hearing a broadcast. */
type SkipReason = 'class' | 'instance' | 'event' | 'method' | 'hidden' | 'muted' | 'dropped';

/** One subscription, and how a broadcast would find it. */
export interface SubscriptionReport {
  readonly listener: object;
  /** For a listener object that has a method for the event: its name. */
  readonly method: string | undefined;
  /** The options that choose that name. */
  readonly naming: { readonly with: string | undefined; readonly prefix: string | undefined };
  readonly origin: Origin;
  readonly skipReason: SkipReason | undefined;
  readonly scope: readonly ScopeEntry[] | undefined;
  /** The events that it lists by name. */
  readonly events: readonly string[] | undefined;
  /** The class whose dispatched objects it hears. */
  readonly eventClass: Class | undefined;
}

/** Every subscription around a publisher, in delivery order, and whether it hears the event. */
export function inspectSubscriptions(publisher: object, event: string): SubscriptionReport[] {
  checkEvent(event, publisher.constructor);
  const blocks = currentBlocks();
  const local = new Set(findSubscriptions(publisher)?.list());
  const global = new Set(globalSubscriptions.list());
  const originOf = (subscription: Subscription): Origin => {
    if (local.has(subscription)) return 'local';
    if (!global.has(subscription)) return 'temporary';
    return subscription.options.scope?.isSubscribedTo ? 'class' : 'global';
  };

  return listAround(publisher, blocks, true).flatMap((subscription) => {
    const { listener, options, eventNames, eventClass } = subscription;
    if (listener === undefined || !subscription.isListening) return [];
    const hasMethod = !subscription.isHandler && subscription.hasFunctionFor(event);
    const isHidden = global.has(subscription) && !reachesGlobal(blocks);
    const ofBlocks = isHidden ? 'hidden' : obstacleAmong(blocks, options.immediate);
    return {
      listener,
      method: hasMethod ? methodNameFor(listener, options, event) : undefined,
      naming: { with: options.with, prefix: options.prefix },
      origin: originOf(subscription),
      skipReason: obstacleWithin(subscription, publisher, event) ?? ofBlocks,
      scope: options.scope?.entries,
      events: eventNames && [...eventNames],
      eventClass,
    };
  });
}

function obstacleWithin(
  subscription: Subscription,
  publisher: object,
  event: string,
): SkipReason | undefined {
  const { scope } = subscription.options;
  if (scope?.coversClassOf(publisher) === false) return 'class';
  if (scope?.covers(publisher) === false) return 'instance';
  if (!subscription.selects(event)) return 'event';
  return subscription.hasFunctionFor(event) ? undefined : 'method';
}

function obstacleAmong(blocks: readonly Block[], isImmediate: boolean): SkipReason | undefined {
  if (isImmediate) return undefined;
  if (blocks.some((block) => block.mutes)) return 'muted';
  const decisive = blocks.findLast((block) => block.drops || block.isIndependent);
  return decisive?.drops ? 'dropped' : undefined;
}
