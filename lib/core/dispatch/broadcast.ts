import { settings } from '../configuration';
import { checkEvent } from '../conventions/events';
import { SKIPPED, STOP } from '../conventions/results';
import { NO_BLOCKS } from '../blocks/frames';
import { currentBlocks } from '../blocks/stack';
import type { SubscriptionList } from '../subscriptions/subscription-list';
import { checkThis } from '../util/checks';
import { isThenable } from '../util/values';
import { deliver, needsValidation, validate } from './deliver';
import { subscriptionsFor } from './lookup';
import { toMessage, type DeliverFn, type Message } from './message';
import { PendingBroadcast } from './pending-broadcast';
import { bindNextDepth, enterBroadcast, leaveBroadcast } from './recursion-guard';

// The loop from a broadcast to its subscriptions, in a synchronous and an awaiting form. Hooks,
// batches and validation use the same loop, each with its own `DeliverFn`.

/** Calls an event's listeners now, in order. */
export function broadcast(publisher: object, event: string, args: unknown[]): void {
  checkEvent(event, publisher.constructor);
  const blocks = currentBlocks();
  const subscriptions = subscriptionsFor(publisher, event, blocks);
  if (blocks !== NO_BLOCKS) {
    broadcastInBlocks(new PendingBroadcast(publisher, event, args, subscriptions, blocks));
  } else if (subscriptions.length > 0 || settings.onUnheard !== undefined) {
    send(publisher, event, args, undefined, subscriptions, deliver);
  }
}

function broadcastInBlocks(pending: PendingBroadcast): void {
  const { publisher, event, args } = pending;
  const due = pending.advance();
  if (due.length > 0 || settings.onUnheard !== undefined) {
    send(publisher, event, args, pending, due, inContextOf(pending, deliver));
  }
  const held = pending.heldSubscriptions;
  if (held.some(needsValidation)) send(publisher, event, args, pending, held, validate);
}

/** Calls an event's listeners in order, and awaits each before the next. */
export async function broadcastAsync(
  publisher: object,
  event: string,
  args: unknown[],
): Promise<void> {
  checkThis(publisher, 'broadcastAsync');
  checkEvent(event, publisher.constructor);
  const blocks = currentBlocks();
  const subscriptions = subscriptionsFor(publisher, event, blocks);
  const pending = new PendingBroadcast(publisher, event, args, subscriptions, blocks);
  const due = pending.advance();
  const held = pending.heldSubscriptions;
  const isWhollyHeld = due.length === 0 && held.length > 0;
  // If all is held there is no `await`, so that validation runs before the caller's next statement.
  if (!isWhollyHeld) await sendAsync(pending, due, deliver);
  // The list is read again, because an immediate listener may have stopped the broadcast.
  if (held.some(needsValidation)) await sendAsync(pending, pending.heldSubscriptions, validate);
}

/** Moves a broadcast on through its remaining blocks. Returns true if a listener stopped it. */
export function resume(pending: PendingBroadcast, deliverFn: DeliverFn): boolean {
  const { publisher, event, args } = pending;
  const due = pending.advance();
  return send(publisher, event, args, pending, due, inContextOf(pending, deliverFn));
}

/** Moves a broadcast on through its remaining blocks, and awaits each listener. */
export function resumeAsync(pending: PendingBroadcast, deliverFn: DeliverFn): Promise<boolean> {
  return sendAsync(pending, pending.advance(), deliverFn);
}

/**
 * Delivers to each subscription in order. Returns true if a listener stopped the broadcast. It
 * takes the message in parts, because V8 then needn't allocate one.
 */
function send(
  publisher: object,
  event: string,
  args: readonly unknown[],
  pending: PendingBroadcast | undefined,
  due: SubscriptionList,
  deliverFn: DeliverFn,
): boolean {
  const message = { publisher, event, args, pending };
  enterBroadcast(event);
  try {
    let isHeard = false;
    for (let i = 0; i < due.length; i++) {
      let result;
      try {
        result = deliverFn(due[i], message, false);
      } catch (error) {
        pending?.stopAt(due[i]);
        throw error;
      }
      if (result === STOP) {
        pending?.stopAt(due[i]);
        return true;
      }
      if (result !== SKIPPED) isHeard = true;
    }
    if (isHeard && pending !== undefined) pending.isHeard = true;
    if (pending === undefined ? !isHeard : pending.isUnheard) reportUnheard(message);
    return false;
  } finally {
    leaveBroadcast();
  }
}

/** Delivers to each subscription in order, and awaits each. Resolves with true after `STOP`. */
async function sendAsync(
  pending: PendingBroadcast,
  due: SubscriptionList,
  deliverFn: DeliverFn,
): Promise<boolean> {
  const message = toMessage(pending);
  const atDepth = bindNextDepth(message.event);
  const deliverInContext = inContextOf(pending, deliverFn);
  for (const subscription of due) {
    let result;
    try {
      result = atDepth(() => deliverInContext(subscription, message, true));
      if (isThenable(result)) result = await result;
    } catch (error) {
      pending.stopAt(subscription);
      throw error;
    }
    if (result === STOP) {
      pending.stopAt(subscription);
      return true;
    }
    if (result !== SKIPPED) pending.isHeard = true;
  }
  if (pending.isUnheard) await atDepth(() => reportUnheard(message));
  return false;
}

/** Makes each delivery, with its predicate and its `onError`, run in the broadcast's contexts. */
function inContextOf(pending: PendingBroadcast, deliverFn: DeliverFn): DeliverFn {
  if (pending.contexts.length === 0) return deliverFn;
  return (subscription, message, awaits) =>
    pending.runInContext(() => {
      const result = deliverFn(subscription, message, awaits);
      // A lazy thenable, such as a query builder, starts in the context of its first `then`.
      return awaits && isThenable(result) ? Promise.resolve(result) : result;
    });
}

/** Calls the configured `onUnheard`, and returns its result. */
export function reportUnheard({ event, args, publisher }: Message): unknown {
  return settings.onUnheard?.({ event, args: [...args], publisher });
}
