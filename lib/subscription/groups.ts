import type { Subscription } from './subscription';

/** Sets of subscriptions by key: a `Map` or a `WeakMap`. */
export type Groups = Pick<Map<any, Set<Subscription>>, 'get' | 'delete'> & {
  set(key: any, group: Set<Subscription>): unknown;
};

export type Change = 'add' | 'delete';

/** Adds to a group or deletes from it, and returns its size. An emptied group leaves nothing behind. */
export const file = (
  groups: Groups,
  key: unknown,
  change: Change,
  subscription: Subscription,
): number => {
  const group = groups.get(key) ?? new Set();
  group[change](subscription);
  if (group.size) groups.set(key, group);
  else groups.delete(key);
  return group.size;
};
