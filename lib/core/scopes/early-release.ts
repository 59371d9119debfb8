import type { Broadcaster, Delivery } from '../broadcasters/broadcaster';
import { sendOnAsync } from '../dispatch/broadcast';
import { toDelivery } from '../dispatch/call';
import { inContextOf } from '../dispatch/captured';
import type { DeliverFn, Passage } from '../dispatch/types';
import { broadcasterOf } from '../dispatch/validation';
import type { Subscription } from '../subscriptions/subscription';
import { deliverWithBatches } from './batches';

/** Chooses the deliveries to make before a block ends. */
export type IsEarly = (broadcaster: Broadcaster, delivery: Delivery) => boolean;

/**
 * Makes the chosen deliveries of these held broadcasts now. The other subscriptions go on waiting.
 * The block can still fail, so `undos` gets a way back for each `once` subscription used up.
 */
export async function releaseEarly(
  held: readonly Passage[],
  isEarly: IsEarly,
  undos: (() => void)[],
): Promise<void> {
  const splitOff = (passage: Passage): Passage | undefined =>
    inContextOf(passage, () => passage.splitOff((each) => isChosen(each, passage, isEarly)));
  const early = held.flatMap((passage) => splitOff(passage) ?? []);
  const deliverFn = deliverWithBatches(early);
  const giveEarlyTurn: DeliverFn = (subscription, message, awaits) => {
    const restore = subscription.options.once ? subscription.save() : undefined;
    try {
      return deliverFn(subscription, { passesThrough: always, ...message }, awaits);
    } finally {
      if (restore !== undefined && !subscription.isActive) undos.push(restore);
    }
  };
  for (const passage of early) await sendOnAsync(passage, giveEarlyTurn);
}

function isChosen(subscription: Subscription, passage: Passage, isEarly: IsEarly): boolean {
  const { listener, options } = subscription;
  const { publisher, event, args, broadcasterOverride } = passage;
  const broadcaster = broadcasterOf(subscription);
  const isReplaced = broadcasterOverride !== undefined && options.broadcaster !== undefined;
  if (broadcaster === undefined || isReplaced || !subscription.hears(event, args)) return false;
  const message = { publisher, event, args, passage };
  return isEarly(broadcaster, toDelivery({ subscription, listener: listener!, options, message }));
}

function always(): boolean {
  return true;
}
