import type { Delivery } from '../core/broadcasters/broadcaster';
import type { CallSource, Interceptor, ListenerCall } from '../core/broadcasters/interceptors';
import type { Observer, SeenBroadcast } from '../core/operations';
import { whenSettled } from '../core/util/async';

/** A broadcast in the block. */
export interface Made {
  readonly kind: 'made';
  readonly broadcast: SeenBroadcast;
  isDelivered: boolean;
}

/** One of its deliveries. */
export interface Delivered {
  readonly kind: 'delivered';
  readonly delivery: Delivery;
  /** Whether its broadcaster returned without having called the listener. */
  isHandedOff: boolean;
}

/** The start or the end of that delivery's call, or its broadcaster's refusal. */
export interface Called {
  readonly kind: 'began' | 'returned' | 'failed' | 'refused';
  readonly delivered: Delivered;
}

export type Happening = Made | Delivered | Called;

/** Far more than a diagram has room for. It only bounds the memory. */
const MAX_HAPPENINGS = 5000;

/** Notes in order what the broadcasts of one block cause. */
export class Sequence implements Observer, Interceptor {
  readonly happenings: Happening[] = [];
  broadcastCount = 0;
  isCutShort = false;
  private readonly made = new WeakMap<object, Made>();
  private readonly byDelivery = new WeakMap<Delivery, Delivered>();
  /** The delivery that is being made, until its listener is called. */
  private underWay: Delivered | undefined;

  onBroadcast(broadcast: SeenBroadcast): void {
    const made: Made = { kind: 'made', broadcast, isDelivered: false };
    this.broadcastCount++;
    this.made.set(broadcast, made);
    this.add(made);
  }

  aroundDelivery(delivery: Delivery, next: () => unknown, broadcast: object | undefined): unknown {
    const made = broadcast && this.made.get(broadcast);
    if (made === undefined) return next();
    made.isDelivered = true;

    const delivered: Delivered = { kind: 'delivered', delivery, isHandedOff: true };
    this.add(delivered);
    this.byDelivery.set(delivery, delivered);
    const outer = this.underWay;
    this.underWay = delivered;
    try {
      return next();
    } catch (error) {
      if (delivered.isHandedOff) this.add({ kind: 'refused', delivered });
      throw error;
    } finally {
      this.underWay = outer;
    }
  }

  aroundCall(_call: ListenerCall, next: () => unknown, { delivery }: CallSource): unknown {
    const delivered = this.takeUnderWay() ?? (delivery && this.byDelivery.get(delivery));
    if (delivered === undefined) return next();
    this.add({ kind: 'began', delivered });
    return whenSettled(next, ({ hasFailed }) =>
      this.add({ kind: hasFailed ? 'failed' : 'returned', delivered }),
    );
  }

  private takeUnderWay(): Delivered | undefined {
    const { underWay } = this;
    if (underWay !== undefined) underWay.isHandedOff = false;
    this.underWay = undefined;
    return underWay;
  }

  private add(happening: Happening): void {
    if (this.happenings.length < MAX_HAPPENINGS) this.happenings.push(happening);
    else this.isCutShort = true;
  }
}
