import { isFunction, isString, lineage, type Callable, type Class } from '../support/values';
import { findMethod, methodNames } from './method-names';
import type { Selection } from './selection';
import type { Terms } from './terms';

/** One listener's standing interest in some events. */
export interface Subscription {
  readonly list: { remove(subscription: Subscription): void };
  /** The listener, or a weak reference to it. Removal clears it, so a broadcast under way skips it. */
  held: object | undefined;
  /** The listener again, if a delivery needs nothing but a call. Removal clears it too. */
  plain: object | undefined;
  /** Whether the listener is a function given to `on`, as opposed to an object with methods. */
  readonly isHandler: boolean;
  /** `undefined` stands for all events. */
  readonly events: Selection | undefined;
  /** The events that `off` took from it. */
  except: Set<string> | undefined;
  readonly terms: Terms;
  /** Its place in its list's index, by age. */
  order: number;
}

/** Makes a subscription that is on no list yet. */
export const toSubscription = (
  list: Subscription['list'],
  listener: object,
  isHandler: boolean,
  events: Selection | undefined,
  terms: Terms,
): Subscription => ({
  list,
  held: terms.weak ? new WeakRef(listener) : listener,
  plain: terms.plain && (!isHandler || isString(events)) ? listener : undefined,
  isHandler,
  events,
  except: undefined,
  terms,
  order: 0,
});

/** The listener, unless it was removed or collected. */
export const listenerOf = ({ held, terms }: Subscription): object | undefined =>
  terms.weak ? (held as WeakRef<object>)?.deref() : held;

/** Whether it hears this publisher at all. */
export const covers = ({ terms: { scope, signal } }: Subscription, publisher: object): boolean => {
  // The signal's other abort handlers may broadcast before ours has removed the subscription.
  return (
    !signal?.aborted &&
    (!scope ||
      scope.some((entry) =>
        isString(entry)
          ? lineage(publisher).some((owner) => owner.constructor?.name === entry)
          : publisher instanceof (entry as Class),
      ))
  );
};

/** Whether the event is among those that it selected. */
const selects = ({ events, except }: Subscription, event: string): unknown =>
  events === undefined ||
  (isString(events)
    ? events === event
    : !except?.has(event) &&
      (isFunction(events) ? (events as Callable)(event) : events.has(event)));

/** The name of the method that the event calls; `undefined` for a handler; `false` when there is nothing to call. */
export const methodFor = (
  subscription: Subscription,
  event: string,
): string | undefined | false => {
  const { isHandler, terms } = subscription;
  const listener = listenerOf(subscription);
  if (!listener) return false;
  return isHandler
    ? undefined
    : (findMethod(listener, methodNames(terms.with ?? event, terms.prefix)) ?? false);
};

/** The same, and `false` also when this publisher's event isn't for the subscription. */
export const match = (
  subscription: Subscription,
  publisher: object,
  event: string,
): string | undefined | false =>
  covers(subscription, publisher) &&
  !!selects(subscription, event) &&
  methodFor(subscription, event);

/** Takes it off its list, if it is still on. */
export const remove = (subscription: Subscription): void => subscription.list.remove(subscription);
