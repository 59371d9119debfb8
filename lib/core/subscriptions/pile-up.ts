import { settings } from '../configuration';
import { isBus } from '../conventions/brands';
import { describe, nameOf } from '../util/describe';
import { isString, toArray } from '../util/values';
import type { SubscriptionSet } from './subscriptions';

/** The prototypes of the classes that have had their warning. */
const warned = new WeakSet<object>();

/** Warns, once for each class, if a handler just added to these events was one too many. */
export function warnOfPileUp(
  publisher: object,
  subscriptions: SubscriptionSet,
  events: unknown,
): void {
  if (subscriptions.size > settings.maxHandlers) lookForPileUp(publisher, subscriptions, events);
}

function lookForPileUp(publisher: object, subscriptions: SubscriptionSet, events: unknown): void {
  const prototype = Object.getPrototypeOf(publisher);
  if (isBus(publisher) || warned.has(prototype)) return;

  for (const selector of toArray(events)) {
    const event = isString(selector) ? selector : undefined;
    if (!hasTooManyHandlers(subscriptions, event)) continue;
    warned.add(prototype);
    return warn(publisher, event);
  }
}

/** Without an event, it counts the handlers that name none. */
function hasTooManyHandlers(subscriptions: SubscriptionSet, event: string | undefined): boolean {
  const group = subscriptions.groupOf(event);
  if (group === undefined || group.size <= settings.maxHandlers) return false;
  const handlers = group.list().filter((subscription) => subscription.isHandler);
  const hearing = event === undefined ? handlers : handlers.filter((each) => each.hears(event));
  return hearing.length > settings.maxHandlers;
}

function warn(publisher: object, event: string | undefined): void {
  const events = event === undefined ? 'patterns or predicates' : describe(event);
  console.warn(
    '%s',
    `[earshot] One ${nameOf(publisher)} has more than ${settings.maxHandlers} handlers for ` +
      `${events}. If each request adds one, it also hears other requests' results: use outcome ` +
      'from earshot/listeners, or a new publisher for each request. Otherwise raise maxHandlers.',
  );
}
