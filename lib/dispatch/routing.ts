import { checkEvent } from '../subscription/declared-events';
import { byPriority, join, type Route } from '../subscription/route';
import { globalSubscriptions, subscriptionsOf } from '../subscription/storage';
import { covers, listenerOf, match, type Subscription } from '../subscription/subscription';
import { candidates, routeIn } from '../subscription/subscription-list';
import { currentScopes } from './scope';
import type { Scope } from './types';

/** The local and global subscriptions that a publisher's event may reach. With `checked`, it must be one that it has. */
export const routeOf = (publisher: object, event: string, checked: boolean): Route | false => {
  const list = subscriptionsOf(publisher);
  if (checked) checkEvent(event, list.declaring);
  return join(routeIn(list, event), routeIn(globalSubscriptions, event));
};

/** The same with the temporary subscriptions of these scopes. */
export const subscriptionsFor = (
  publisher: object,
  event: string,
  scopes: Scope[],
  checked = true,
): readonly Subscription[] => {
  let route = routeOf(publisher, event, checked);
  for (const { list } of scopes) if (list) route = join(route, routeIn(list, event));
  return route ? route.subscriptions : [];
};

/** The listeners that the event would reach now, or all that hear the publisher, in delivery order. */
export const listenersOf = (publisher: object, event?: string): readonly object[] => {
  const list = subscriptionsOf(publisher);
  if (event !== undefined) checkEvent(event, list.declaring);
  return toListeners(
    [{ list }, { list: globalSubscriptions }, ...currentScopes()]
      .flatMap(({ list }) => (list ? [...candidates(list)] : []))
      .filter((subscription) =>
        event === undefined
          ? covers(subscription, publisher)
          : match(subscription, publisher, event) !== false,
      ),
  );
};

/** The listeners of these subscriptions, by priority, frozen. */
export const toListeners = (subscriptions: Iterable<Subscription>): readonly object[] =>
  Object.freeze(
    byPriority([...subscriptions])
      .map(listenerOf)
      .filter((listener) => listener) as object[],
  );
