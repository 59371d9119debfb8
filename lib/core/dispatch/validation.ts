import { validateDelivery, type Broadcaster } from '../broadcasters/broadcaster';
import { findBroadcaster, settings } from '../configuration';
import { SKIPPED } from '../conventions/results';
import type { Subscription } from '../subscriptions/subscription';
import { toDelivery, type Call } from './call';
import { handleThrow } from './settling';
import type { Message } from './types';

// A broadcaster may refuse a held delivery at the broadcast, while the transaction can still fail.

/** Whether the subscription's broadcaster validates deliveries. */
export function isValidated(subscription: Subscription): boolean {
  return broadcasterOf(subscription)?.validateDelivery !== undefined;
}

/** The turn of a subscription for which the broadcast is held. It calls no listener. */
export function validate(subscription: Subscription, message: Message, awaits: boolean): unknown {
  if (!isValidated(subscription) || !subscription.hears(message.event, message.args)) {
    return SKIPPED;
  }
  const { options } = subscription;
  const listener = subscription.listener!;
  const onError = options.onError ?? settings.onError;
  const call: Call = { subscription, listener, options, onError, message, awaits };
  call.delivery = toDelivery(call);
  try {
    validateDelivery(broadcasterOf(subscription), call.delivery);
    return SKIPPED;
  } catch (error) {
    message.passage!.refuse(subscription, error);
    return handleThrow(call, error);
  }
}

/** The broadcaster that the subscription has now, if its listener isn't called directly. */
export function broadcasterOf({ options, isHandler }: Subscription): Broadcaster | undefined {
  if (options.broadcaster !== undefined) return findBroadcaster(options.broadcaster);
  return isHandler ? undefined : settings.defaultBroadcaster;
}
