import type { JobBuilder } from '../../bullmq/for-outbox';
import type { Broadcaster, Delivery } from '../../core/broadcasters/broadcaster';
import { isObject } from '../../core/util/values';

/**
 * Tells which deliveries are an outbox's. A broadcaster may wrap it, and then passes
 * `validateDelivery` on. So a delivery is the outbox's if its validation arrives there.
 */
export class Claims {
  /** Set while a broadcaster is being asked. */
  private inquiry: { hasArrived: boolean } | undefined;
  /** What the outbox threw, as opposed to other broadcasters. */
  private readonly refusals = new WeakSet<object>();

  constructor(private readonly builder: JobBuilder) {}

  /** Whether the validation that has just arrived is only an inquiry, which this then answers. */
  answersInquiry(): boolean {
    if (this.inquiry === undefined) return false;
    this.inquiry.hasArrived = true;
    return true;
  }

  /** Throws if the delivery can't be queued. */
  validate(delivery: Delivery): void {
    try {
      this.builder.validate(delivery);
    } catch (error) {
      const refusal = isObject(error) ? error : new Error(String(error), { cause: error });
      this.refusals.add(refusal);
      throw refusal;
    }
  }

  /** Whether this broadcaster would give the delivery to the outbox. */
  includes(broadcaster: Broadcaster, delivery: Delivery): boolean {
    const inquiry = { hasArrived: false };
    this.inquiry = inquiry;
    try {
      broadcaster.validateDelivery?.(delivery);
    } finally {
      this.inquiry = undefined;
    }
    return inquiry.hasArrived;
  }

  /** Throws the first of these errors that came from the outbox. */
  rethrowOwn(refusals: readonly unknown[]): void {
    const own = refusals.find((refusal) => this.refusals.has(refusal as object));
    if (own !== undefined) throw own;
  }
}
