import { deliver, NO_ANSWER, SKIPPED } from '../dispatch/deliver';
import { announce, dispatch } from '../dispatch/message';
import type { Message } from '../dispatch/types';
import type { Steps } from '../dispatch/steps';
import { isPublisher } from '../publisher/mixin';
import type { Subscription } from '../subscription/subscription';
import { after } from '../support/after';
import { check } from '../support/check';
import { describe } from '../support/describe';
import { nonAnswers } from '../support/non-answers';
import { STOP } from '../support/stop';
import { isThenable } from '../support/values';

/** A hook's broadcast: never held or muted. */
export function announceHook(
  publisher: object,
  event: string,
  args: unknown[],
  awaits: boolean,
): Message {
  check("A hook's publisher", publisher, [isPublisher, 'a publisher']);
  return announce(publisher, event, args, awaits, true);
}

/** Shows the message to its scopes, and gives no subscription a turn. */
export const showOnly = (message: Message): Steps =>
  dispatch({ ...message, subscriptions: [], heard: true });

/** Tells `onUnheard` of a message that reached nobody. */
export const reportUnheard = (message: Message): Steps =>
  dispatch({ ...message, subscriptions: [], ahead: [], heard: false });

/** Whether a delivery's result is the listener's answer. */
export const isAnswer = (result: unknown): boolean =>
  result !== SKIPPED &&
  result !== NO_ANSWER &&
  result !== STOP &&
  !nonAnswers.has(result as object);

/** A subscription's turn at a hook. `take` gets the answer, if any, and returns true to halt. */
export function turnFor(
  hook: string,
  take: (answer: unknown) => boolean,
): (subscription: Subscription, message: Message) => unknown {
  return (subscription, message) => {
    const result = deliver(subscription, message);
    if (!message.awaits && isThenable(result)) {
      throw new TypeError(
        `A listener of ${describe(message.event)} returned a promise, which ${hook} can't wait for. Use ${hook}Async.`,
      );
    }
    return after(result, (answer) =>
      isAnswer(answer) ? (take(answer) ? STOP : NO_ANSWER) : answer,
    );
  };
}

/** Gives each listener's answer to `take`, until that or a `STOP` halts it. Tells whether it was halted. */
export function* ask(
  hook: string,
  message: Message,
  take: (answer: unknown) => boolean,
): Steps<boolean> {
  yield* dispatch(message, turnFor(hook, take));
  return message.endedBy !== undefined;
}
