import type { SubscriptionList } from './route';

// Event names may be endless and routes long, so a cache is bounded in both.
const MAX_ROUTES = 2048;
const MAX_SUBSCRIPTIONS = 2 ** 19;

/** Routes by event. When it is full, it forgets them all. */
export class ListCache extends Map<string, SubscriptionList> {
  private subscriptionCount = 0;

  /** Caches the route, and returns it. */
  keep(event: string, route: SubscriptionList): SubscriptionList {
    if (this.size >= MAX_ROUTES || this.subscriptionCount > MAX_SUBSCRIPTIONS) this.clear();
    this.set(event, route);
    this.subscriptionCount += route.length;
    return route;
  }

  override clear(): void {
    super.clear();
    this.subscriptionCount = 0;
  }
}
