import { describeDelivery, type Delivery } from '../../core/broadcasters/broadcaster';
import { messageOf } from '../../core/util/describe';

/** A delivery's job could not be stored, or not in time. */
export class EnqueueError extends Error {
  override name = 'EnqueueError';
  /** The delivery, to log or send again. Not enumerable, so that a log won't show its arguments. */
  declare readonly delivery: Delivery;

  constructor(delivery: Delivery, cause: unknown) {
    const reason = messageOf(cause).replace(/\.$/, '');
    super(`Couldn't enqueue ${describeDelivery(delivery)}: ${reason}.`, { cause });
    Object.defineProperty(this, 'delivery', { value: delivery });
  }
}
