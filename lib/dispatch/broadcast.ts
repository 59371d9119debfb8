import { settings } from '../configuration';
import type { Route } from '../subscription/route';
import type { Subscription } from '../subscription/subscription';
import { STOP } from '../support/stop';
import type { Callable } from '../support/values';
import { deliver, SKIPPED } from './deliver';
import { announce, dispatch } from './message';
import { ascend, checkNesting, nesting } from './nesting';
import { routeOf } from './routing';
import { context, currentScopes } from './scope';
import { run, runAsync } from './steps';

// Arguments travel through this file as `...args`, never as an array: V8 then passes them on the
// stack, which halves the time of a broadcast.

/** Calls an event's listeners now, in order. */
export const broadcast = (publisher: object, event: string, ...args: unknown[]): void => {
  if (context.active > 0 && currentScopes().length)
    return broadcastInFull(publisher, event, ...args);
  const route = routeOf(publisher, event, true);
  // No listener was called, so only `onUnheard` has anything left to do.
  if ((route === false || !callEach(route, publisher, event, ...args)) && settings.onUnheard)
    reportUnheard(publisher, event, ...args);
};

/** The same, awaiting each listener before the next. */
export const broadcastAsync = async (
  publisher: object,
  event: string,
  args: unknown[],
): Promise<void> => await runAsync(dispatch(announce(publisher, event, args, true)));

const broadcastInFull = (publisher: object, event: string, ...args: unknown[]): void =>
  run(dispatch(announce(publisher, event, args, false)));

const reportUnheard = (publisher: object, event: string, ...args: unknown[]): void =>
  run(dispatch({ event, args, publisher, subscriptions: [], ahead: [] }));

/** What `dispatch` comes to outside any scope. Tells whether a listener was called. */
const callEach = (
  { subscriptions, names }: Route,
  publisher: object,
  event: string,
  ...args: unknown[]
): boolean => {
  let heard = false;
  nesting.depth++;
  try {
    checkNesting(event);
    for (let i = 0; i < subscriptions.length; i++) {
      const subscription = subscriptions[i];
      const { plain } = subscription;
      let result;
      // For a plain subscription `deliver` would only find the function and call it.
      if (plain === undefined || settings.direct === false || names.builtIn === true)
        result = deliverInFull(subscription, publisher, event, ...args);
      else if (subscription.isHandler === true) {
        if (subscription.events !== event) continue;
        result = (plain as Callable).call(publisher, ...args);
      } else {
        let method: unknown = plain[event as keyof object];
        if (
          typeof method !== 'function' &&
          (names.second === undefined ||
            typeof (method = plain[names.second as keyof object]) !== 'function')
        )
          continue;
        result = (method as Callable).call(plain, ...args);
      }
      if (result === STOP) return true;
      if (result !== SKIPPED) heard = true;
    }
    return heard;
  } finally {
    ascend();
  }
};

const deliverInFull = (
  subscription: Subscription,
  publisher: object,
  event: string,
  ...args: unknown[]
): unknown => deliver(subscription, { event, args, publisher });
