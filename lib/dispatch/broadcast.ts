import { settings } from '../configuration';
import { checkEvent } from '../conventions/declared-events';
import { SKIPPED, STOP } from '../conventions/results';
import type { Route } from '../subscription/route';
import { isThenable } from '../support/values';
import { deliver } from './delivery';
import { ascend, descend, descendAsync } from './nesting';
import { currentBlocks, NO_BLOCKS } from './open-blocks';
import { BlockPassage } from './passage';
import { routeOf } from './routing';
import type { GiveTurn, Message, Passage } from './types';

/** Calls an event's listeners now, in order. */
export function broadcast(publisher: object, event: string, args: unknown[]): void {
  checkEvent(event, publisher.constructor);
  const blocks = currentBlocks();
  const route = routeOf(publisher, event, blocks);
  const passage =
    blocks === NO_BLOCKS ? undefined : new BlockPassage(publisher, event, args, route, blocks);

  const concernsNobody =
    route.length === 0 && passage === undefined && settings.onUnheard === undefined;
  if (concernsNobody) return;
  send(publisher, event, args, route, passage, deliver);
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
  await sendAsync(new BlockPassage(publisher, event, args, route, blocks), deliver);
}

/** Sends a broadcast on from where its passage has got to. */
export function sendOn(passage: Passage, giveTurn: GiveTurn): boolean {
  const { publisher, event, args, route } = passage;
  return send(publisher, event, args, route, passage, giveTurn);
}

/**
 * The one loop from a broadcast to its listeners. Tells whether one of them stopped it.
 * It takes the broadcast in parts: V8 then needn't allocate the message, which is a fifth faster.
 */
function send(
  publisher: object,
  event: string,
  args: readonly unknown[],
  route: Route,
  passage: Passage | undefined,
  giveTurn: GiveTurn,
): boolean {
  const message = { publisher, event, args, passage };
  descend(event);
  try {
    const due = passage === undefined ? route : passage.advance();
    let isHeard = false;
    for (let i = 0; i < due.length; i++) {
      let result;
      try {
        result = giveTurn(due[i], message, false);
      } catch (error) {
        // An error ends the broadcast as STOP does.
        passage?.noteResult(due[i], STOP);
        throw error;
      }
      passage?.noteResult(due[i], result);
      if (result === STOP) return true;
      if (result !== SKIPPED) isHeard = true;
    }
    if (!isHeard && (passage === undefined || passage.isUnheard)) reportUnheard(message);
    return false;
  } finally {
    ascend();
  }
}

/** Its awaiting twin. */
export async function sendAsync(passage: Passage, giveTurn: GiveTurn): Promise<boolean> {
  const { publisher, event, args } = passage;
  const message = { publisher, event, args, passage };
  const resume = descendAsync(event);
  for (const subscription of passage.advance()) {
    let result;
    try {
      result = resume(() => giveTurn(subscription, message, true));
      if (isThenable(result)) result = await result;
    } catch (error) {
      passage.noteResult(subscription, STOP);
      throw error;
    }
    passage.noteResult(subscription, result);
    if (result === STOP) return true;
  }
  if (passage.isUnheard) await resume(() => reportUnheard(message));
  return false;
}

/** Tells `onUnheard`, and returns its result. */
export function reportUnheard({ event, args, publisher }: Omit<Message, 'passage'>): unknown {
  return settings.onUnheard?.({ event, args: [...args], publisher });
}
