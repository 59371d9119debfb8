import { SKIPPED } from '../dispatch/deliver';
import { dispatch } from '../dispatch/message';
import { subscriptionsFor } from '../dispatch/routing';
import type { Message } from '../dispatch/types';
import { run, runAsync, type Steps } from '../dispatch/steps';
import type { Subscription } from '../subscription/subscription';
import type { ArgsOf, EventName, Publishes } from '../types/events';
import { announceHook, reportUnheard, turnFor } from './ask';

function* steps(publisher: object, path: string, args: unknown[], awaits: boolean): Steps<boolean> {
  const deepest = announceHook(publisher, path, args, awaits);
  // Whom each level may reach is fixed now, as for one broadcast. Only the whole path must be declared.
  const parents = [...path.matchAll(/(?<=.):/g)]
    .reverse()
    .map(({ index }) => path.slice(0, index))
    .map((event) => ({
      ...deepest,
      event,
      ahead: [...deepest.ahead],
      subscriptions: subscriptionsFor(publisher, event, deepest.ahead, false),
    }));

  const called = new Set<Subscription>();
  const ask = turnFor('bubble', (answer) => answer === false);
  const turn = (subscription: Subscription, level: Message): unknown => {
    const result = called.has(subscription) ? SKIPPED : ask(subscription, level);
    if (result !== SKIPPED) called.add(subscription);
    return result;
  };

  const levels: Message[] = [deepest, ...parents];
  for (const level of levels) {
    // No level is unheard by itself: the path as a whole may be, below.
    level.heard = true;
    yield* dispatch(level, turn);
    if (level.endedBy) return false;
  }
  if (called.size === 0) yield* reportUnheard(deepest);
  return true;
}

/** Broadcasts `a:b:c`, `a:b`, then `a`, calling a subscription once at most. False when `false` or `STOP` halted it. */
export function bubble<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  path: K,
  ...args: ArgsOf<E, K>
): boolean {
  return run(steps(publisher, path, args, false));
}

/** `bubble`, awaiting each listener. */
export function bubbleAsync<E, K extends EventName<E>>(
  publisher: Publishes<E>,
  path: K,
  ...args: ArgsOf<E, K>
): Promise<boolean> {
  return runAsync(steps(publisher, path, args, true));
}
