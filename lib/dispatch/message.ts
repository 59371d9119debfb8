import { settings } from '../configuration';
import type { Subscription } from '../subscription/subscription';
import { STOP } from '../support/stop';
import { deliver, SKIPPED } from './deliver';
import { checkNesting } from './nesting';
import { subscriptionsFor } from './routing';
import { currentScopes } from './scope';
import type { Message } from './types';
import type { Steps } from './steps';

/** Makes a broadcast's message, fixing whom it may reach, and shows it to the scopes in force. */
export const announce = (
  publisher: object,
  event: string,
  args: unknown[],
  awaits: boolean,
  urgent?: boolean,
): Message => {
  const ahead = currentScopes();
  const message = {
    event,
    args,
    publisher,
    awaits,
    urgent,
    ahead,
    subscriptions: subscriptionsFor(publisher, event, ahead),
  };
  for (const scope of ahead) scope.notice?.(message);
  return message;
};

/**
 * Moves a message out through its scopes and gives its subscriptions their turns. If a scope keeps
 * it, only the `immediate` ones have theirs; that scope may send it on later, by calling this again.
 */
export function* dispatch(
  message: Message,
  turn: (subscription: Subscription, message: Message) => unknown = deliver,
): Steps {
  const { event, args, publisher, ahead, held } = message;
  checkNesting(event);
  let kept;
  while (!kept && ahead.length) kept = ahead.pop()!.receive?.(message);
  message.held = true;

  for (const subscription of message.subscriptions) {
    if (subscription === message.endedBy) break;
    if (subscription.terms.immediate ? held : kept) continue;
    // An error ends the broadcast as STOP does.
    let result: unknown = STOP;
    try {
      result = yield turn(subscription, message);
    } finally {
      if (result !== SKIPPED) message.heard = true;
      if (result === STOP) message.endedBy = subscription;
    }
    if (result === STOP) break;
  }
  if (!kept && !message.heard) yield settings.onUnheard?.({ event, args, publisher });
}
