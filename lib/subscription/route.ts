import type { MethodNames } from './method-names';
import type { Subscription } from './subscription';

/**
 * The subscriptions that an event may reach, in delivery order. A route never changes once made:
 * that is why a subscription added during a broadcast misses it.
 */
export interface Route {
  readonly subscriptions: readonly Subscription[];
  readonly names: MethodNames;
}

/** Sorts in place, higher priority first, keeping the order of equals. */
export const byPriority = (subscriptions: Subscription[]): Subscription[] =>
  subscriptions.sort((a, b) => b.terms.priority - a.terms.priority);

/** One route from two. At equal priority the earlier goes first. */
export const join = (earlier: Route | false, later: Route | false): Route | false => {
  if (earlier === false) return later;
  return later === false ? earlier : merge(earlier, later);
};

const merge = ({ subscriptions, names }: Route, later: Route): Route => {
  const both = [...subscriptions, ...later.subscriptions];
  return {
    subscriptions: both.some(({ terms }) => terms.priority) ? byPriority(both) : both,
    names,
  };
};
