import type { Delivery } from '../core/broadcasters/broadcaster';
import type { CallSource, Interceptor, ListenerCall } from '../core/broadcasters/interceptors';
import type { Observer, BroadcastInfo } from '../core/operations';
import { whenSettled } from '../core/util/async';

/** A publisher broadcast an event. */
export interface BroadcastEntry {
  readonly kind: 'broadcast';
  readonly broadcast: BroadcastInfo;
  isDelivered: boolean;
}

/** A broadcast was delivered to one subscription. */
export interface DeliveryEntry {
  readonly kind: 'delivery';
  readonly delivery: Delivery;
  /** Whether its broadcaster returned without having called the listener. */
  isHandedOff: boolean;
}

/** A listener call started or ended, or the broadcaster threw before it could start. */
export interface CallEntry {
  readonly kind: 'started' | 'returned' | 'failed' | 'refused';
  readonly deliveryEntry: DeliveryEntry;
}

/** One thing that happened while `diagram` ran its block. */
export type TimelineEntry = BroadcastEntry | DeliveryEntry | CallEntry;

/** This limit only bounds memory: it is far more than a diagram has room for. */
const MAX_ENTRIES = 5000;

/** Records, in order, the broadcasts of one block and the deliveries and calls that they cause. */
export class Timeline implements Observer, Interceptor {
  readonly entries: TimelineEntry[] = [];
  broadcastCount = 0;
  isTruncated = false;
  private readonly byBroadcast = new WeakMap<object, BroadcastEntry>();
  private readonly byDelivery = new WeakMap<Delivery, DeliveryEntry>();
  /** The delivery in progress whose listener has not been called yet. */
  private pendingDelivery: DeliveryEntry | undefined;

  onBroadcast(broadcast: BroadcastInfo): void {
    const broadcastEntry: BroadcastEntry = { kind: 'broadcast', broadcast, isDelivered: false };
    this.broadcastCount++;
    this.byBroadcast.set(broadcast, broadcastEntry);
    this.add(broadcastEntry);
  }

  aroundDelivery(delivery: Delivery, next: () => unknown, broadcast: object | undefined): unknown {
    const broadcastEntry = broadcast && this.byBroadcast.get(broadcast);
    if (broadcastEntry === undefined) return next();
    broadcastEntry.isDelivered = true;

    const deliveryEntry: DeliveryEntry = { kind: 'delivery', delivery, isHandedOff: true };
    this.add(deliveryEntry);
    this.byDelivery.set(delivery, deliveryEntry);
    const outer = this.pendingDelivery;
    this.pendingDelivery = deliveryEntry;
    try {
      return next();
    } catch (error) {
      if (deliveryEntry.isHandedOff) this.add({ kind: 'refused', deliveryEntry });
      throw error;
    } finally {
      this.pendingDelivery = outer;
    }
  }

  aroundCall(_call: ListenerCall, next: () => unknown, { delivery }: CallSource): unknown {
    const deliveryEntry = this.takePendingDelivery() ?? (delivery && this.byDelivery.get(delivery));
    if (deliveryEntry === undefined) return next();
    this.add({ kind: 'started', deliveryEntry });
    return whenSettled(next, ({ hasFailed }) =>
      this.add({ kind: hasFailed ? 'failed' : 'returned', deliveryEntry }),
    );
  }

  private takePendingDelivery(): DeliveryEntry | undefined {
    const { pendingDelivery } = this;
    if (pendingDelivery !== undefined) pendingDelivery.isHandedOff = false;
    this.pendingDelivery = undefined;
    return pendingDelivery;
  }

  private add(entry: TimelineEntry): void {
    if (this.entries.length < MAX_ENTRIES) this.entries.push(entry);
    else this.isTruncated = true;
  }
}
