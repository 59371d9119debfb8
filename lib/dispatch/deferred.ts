import type { Subscription } from '../subscription/subscription';
import { isThenable } from '../support/values';
import { dispatch } from './message';
import { runInScope } from './scope';
import type { Message } from './types';
import { run, runAsync, type Steps } from './steps';

/**
 * Holds the block's broadcasts: delivers them in order when it succeeds, and drops them when it fails.
 * Returns the block's value; for an async block, after awaiting the listeners.
 * @example await deferred(() => db.transaction((tx) => placeOrder.call(tx)));
 */
export const deferred = <T>(block: () => T): T => {
  const messages: Message[] = [];
  let succeeded: boolean;
  // After the end, messages can still come from an inner block that outlived this one. They share its fate.
  const receive = (message: Message): unknown =>
    !message.urgent && !succeeded && messages.push(message);
  const result = runInScope({ receive }, block, (outcome) => (succeeded = outcome));
  return isThenable(result)
    ? (result.then((value) => runAsync(release(messages, value, true))) as T)
    : run(release(messages, result, false));
};

function* release<T>(messages: Message[], value: T, awaits: boolean): Steps<T> {
  const errors = [];
  const batches = new Map<Subscription, Map<string, unknown[]>>();
  // A batch joins the end of `messages` as a message for its subscription alone.
  for (const message of messages) {
    const { event } = message;
    const gather = (subscription: Subscription, entry: unknown): void => {
      const byEvent = batches.get(subscription) ?? new Map<string, unknown[]>();
      const batch = byEvent.get(event) ?? [];
      batches.set(subscription, byEvent.set(event, batch));
      if (batch.push(entry) === 1)
        messages.push({ ...message, subscriptions: [subscription], heard: true, batch });
    };
    try {
      yield* dispatch({ ...message, awaits, gather: message.batch ? undefined : gather });
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length)
    throw new AggregateError(
      errors,
      `The deferred block itself succeeded, but ${errors.length} of its broadcasts then failed.`,
    );
  return value;
}
