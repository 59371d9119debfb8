import { checkEvent } from '../conventions/events';
import { isMuted, isScope, type Block } from '../blocks/blocks';
import { currentBlocks } from '../blocks/stack';
import { globalSubscriptions } from '../subscriptions/global-subscriptions';
import { findSubscriptions } from '../subscriptions/storage';
import { methodNameFor, type Subscription } from '../subscriptions/subscription';
import type { ScopeEntry } from '../types/options';
import type { Class } from '../util/values';
import { allSubscriptionsAround, hidesGlobal } from './lookup';

// Tells `explain` which subscriptions a broadcast would reach, and why it would skip the others.

/** Where a listener was subscribed. */
type Origin = 'local' | 'class' | 'global' | 'temporary';

/** What keeps a subscription from hearing a broadcast. */
type SkipReason =
  'class' | 'instance' | 'event' | 'method' | 'late method' | 'hidden' | 'muted' | 'dropped';

/** One subscription, and what a broadcast of the event would do with it. */
export interface SubscriptionReport {
  readonly listener: object;
  /** The name of the listener object's method for the event, if it has one. */
  readonly method: string | undefined;
  /** The options that decide the method's name. */
  readonly naming: { readonly with: string | undefined; readonly prefix: string | undefined };
  readonly origin: Origin;
  readonly skipReason: SkipReason | undefined;
  readonly scope: readonly ScopeEntry[] | undefined;
  /** The events that it lists by name. */
  readonly events: readonly string[] | undefined;
  /** The classes whose dispatched objects it hears. */
  readonly eventClasses: readonly Class[] | undefined;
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
    return subscription.options.publisherFilter?.isClassSubscription ? 'class' : 'global';
  };

  return allSubscriptionsAround(publisher, blocks, true).flatMap((subscription) => {
    const { listener, options, eventNames, eventClasses } = subscription;
    if (listener === undefined || !subscription.isListening) return [];
    const hasMethod = !subscription.isHandler && subscription.hasFunctionFor(event);
    const isHidden = global.has(subscription) && hidesGlobal(blocks);
    const ofBlocks = isHidden ? 'hidden' : skipReasonOfBlocks(blocks, options.immediate);
    return {
      listener,
      method: hasMethod ? methodNameFor(listener, options, event) : undefined,
      naming: { with: options.with, prefix: options.prefix },
      origin: originOf(subscription),
      skipReason: skipReasonOfOptions(subscription, publisher, event) ?? ofBlocks,
      scope: options.publisherFilter?.entries,
      events: eventNames && [...eventNames],
      eventClasses,
    };
  });
}

function skipReasonOfOptions(
  subscription: Subscription,
  publisher: object,
  event: string,
): SkipReason | undefined {
  const { publisherFilter } = subscription.options;
  if (publisherFilter?.coversClassOf(publisher) === false) return 'class';
  if (publisherFilter?.covers(publisher) === false) return 'instance';
  if (!subscription.selects(event)) return 'event';
  if (!subscription.hasFunctionFor(event)) return 'method';
  const isMissed = globalSubscriptions.missesMethod(subscription, event, publisher);
  return isMissed ? 'late method' : undefined;
}

function skipReasonOfBlocks(
  blocks: readonly Block[],
  isImmediate: boolean,
): SkipReason | undefined {
  if (isImmediate) return undefined;
  if (blocks.some(isMuted)) return 'muted';
  const scopes = blocks.filter(isScope);
  const decisive = scopes.findLast((scope) => scope.action === 'drop' || scope.isIndependent);
  return decisive?.action === 'drop' ? 'dropped' : undefined;
}
