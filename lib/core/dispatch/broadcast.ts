import { settings } from '../configuration';
import { checkEvent } from '../conventions/events';
import { SKIPPED, STOP } from '../conventions/results';
import type { SubscriptionList } from '../subscriptions/route';
import { isThenable } from '../util/values';
import { turnsInContextOf } from './captured';
import { deliver } from './delivery';
import { ascend, descend, descendAsync } from './nesting';
import { currentBlocks } from './open-blocks';
import { BlockPassage } from './passage';
import { routeOf } from './routing';
import { NO_BLOCKS } from './slot';
import type { DeliverFn, Message, Passage } from './types';
import { isValidated, validate } from './validation';

/** Calls an event's listeners now, in order. */
export function broadcast(publisher: object, event: string, args: unknown[]): void {
  checkEvent(event, publisher.constructor);
  const blocks = currentBlocks();
  const route = routeOf(publisher, event, blocks);
  if (blocks !== NO_BLOCKS) {
    broadcastInBlocks(new BlockPassage(publisher, event, args, route, blocks));
  } else if (route.length > 0 || settings.onUnheard !== undefined) {
    send(publisher, event, args, undefined, route, deliver);
  }
}

function broadcastInBlocks(passage: Passage): void {
  const { publisher, event, args } = passage;
  const due = passage.advance();
  if (due.length > 0 || settings.onUnheard !== undefined) {
    send(publisher, event, args, passage, due, turnsInContextOf(passage, deliver));
  }
  const { held } = passage;
  if (held.some(isValidated)) send(publisher, event, args, passage, held, validate);
}

/** The same, awaiting each listener before the next. */
export async function broadcastAsync(
  publisher: object,
  event: string,
  args: unknown[],
): Promise<void> {
  checkEvent(event, publisher.constructor);
  const blocks = currentBlocks();
  const route = routeOf(publisher, event, blocks);
  const passage = new BlockPassage(publisher, event, args, route, blocks);
  const due = passage.advance();
  const { held } = passage;
  const isWhollyHeld = due.length === 0 && held.length > 0;
  // Awaiting no listener would still put the validation after the caller's next step.
  if (!isWhollyHeld) await sendAsync(passage, due, deliver);
  // Read again: an immediate listener may have stopped the broadcast meanwhile.
  if (held.some(isValidated)) await sendAsync(passage, passage.held, validate);
}

/** Sends a broadcast on from where its passage has got to. */
export function sendOn(passage: Passage, deliverFn: DeliverFn): boolean {
  const { publisher, event, args } = passage;
  return send(
    publisher,
    event,
    args,
    passage,
    passage.advance(),
    turnsInContextOf(passage, deliverFn),
  );
}

/**
 * The one loop from a broadcast to its listeners. Tells whether one of them stopped it.
 * It takes the broadcast in parts, because V8 then needn't allocate the message.
 */
function send(
  publisher: object,
  event: string,
  args: readonly unknown[],
  passage: Passage | undefined,
  due: SubscriptionList,
  deliverFn: DeliverFn,
): boolean {
  const message = { publisher, event, args, passage };
  descend(event);
  try {
    let isHeard = false;
    for (let i = 0; i < due.length; i++) {
      let result;
      try {
        result = deliverFn(due[i], message, false);
      } catch (error) {
        passage?.endAt(due[i]);
        throw error;
      }
      if (result === STOP) {
        passage?.endAt(due[i]);
        return true;
      }
      if (result !== SKIPPED) isHeard = true;
    }
    if (isHeard) passage?.noteHeard();
    else if (passage === undefined || passage.isUnheard) reportUnheard(message);
    return false;
  } finally {
    ascend();
  }
}

/** `sendOn`, awaiting each turn. */
export function sendOnAsync(passage: Passage, deliverFn: DeliverFn): Promise<boolean> {
  return sendAsync(passage, passage.advance(), deliverFn);
}

/** The loop's awaiting twin. */
async function sendAsync(
  passage: Passage,
  due: SubscriptionList,
  deliverFn: DeliverFn,
): Promise<boolean> {
  const { publisher, event, args } = passage;
  const message = { publisher, event, args, passage };
  const resume = descendAsync(event);
  const giveTurnInContext = turnsInContextOf(passage, deliverFn);
  for (const subscription of due) {
    let result;
    try {
      result = resume(() => giveTurnInContext(subscription, message, true));
      if (isThenable(result)) result = await result;
    } catch (error) {
      passage.endAt(subscription);
      throw error;
    }
    if (result === STOP) {
      passage.endAt(subscription);
      return true;
    }
    if (result !== SKIPPED) passage.noteHeard();
  }
  if (passage.isUnheard) await resume(() => reportUnheard(message));
  return false;
}

/** Tells `onUnheard`, and returns its result. */
export function reportUnheard({ event, args, publisher }: Omit<Message, 'passage'>): unknown {
  return settings.onUnheard?.({ event, args: [...args], publisher });
}
