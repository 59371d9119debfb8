import { NO_RESULT, SKIPPED } from '../conventions/results';
import { deliver } from '../dispatch/deliver';
import { entryFor, type DeliverFn, type Message } from '../dispatch/message';
import type { PendingBroadcast } from '../dispatch/pending-broadcast';
import type { Subscription } from '../subscriptions/subscription';
import { isPlainObject } from '../util/values';

/**
 * Returns the function that delivers these held broadcasts. It collects what is for a `batch`
 * subscription, and adds each batch to the end of `held`, as a broadcast to that subscription alone.
 */
export function createBatchingDeliverFn(held: PendingBroadcast[]): DeliverFn {
  const hasBatches = held.some(({ subscriptions }) =>
    subscriptions.some(({ options }) => options.batch),
  );
  if (!hasBatches) return deliver;
  const batches = new Batches(held);
  return (subscription, message, awaits) =>
    subscription.options.batch
      ? batches.collectOrDeliver(subscription, message, awaits)
      : deliver(subscription, message, awaits);
}

class Batches {
  private readonly entriesByKey = new Map<string, unknown[]>();
  /** The entries of each batch, by the broadcast that was added to deliver it. */
  private readonly entriesByBroadcast = new Map<PendingBroadcast, unknown[]>();
  /** A number for each value that is part of a key. */
  private readonly ids = new Map<unknown, number>();

  constructor(private readonly held: PendingBroadcast[]) {}

  collectOrDeliver(subscription: Subscription, message: Message, awaits: boolean): unknown {
    const pending = message.pending!;
    const batch = this.entriesByBroadcast.get(pending);
    if (batch !== undefined) return deliver(subscription, { ...message, batch }, awaits);

    if (!subscription.hears(message.event, message.args)) return SKIPPED;
    this.entriesFor(subscription, pending).push(entryFor(subscription.options, message));
    return NO_RESULT;
  }

  private entriesFor(subscription: Subscription, pending: PendingBroadcast): unknown[] {
    const key = this.keyOf(subscription, pending);
    let entries = this.entriesByKey.get(key);
    if (entries === undefined) {
      entries = [];
      const batchBroadcast = pending.copyFor([subscription]);
      this.entriesByKey.set(key, entries);
      this.entriesByBroadcast.set(batchBroadcast, entries);
      this.held.push(batchBroadcast);
    }
    return entries;
  }

  /** Broadcasts share a batch only if their event, their broadcaster and their context agree. */
  private keyOf(subscription: Subscription, pending: PendingBroadcast): string {
    const { event, broadcasterOverride, contexts } = pending;
    const values = contexts.flatMap((context) => context.values ?? []);
    const ids = [subscription, event, broadcasterOverride].map((part) => this.idOf(part));
    return [...ids, ...values.map((value) => this.keyOfContextValue(value))].join();
  }

  /** A storage may make a new plain object each time that it is read, so its fields are compared. */
  private keyOfContextValue(value: unknown): string {
    if (!isPlainObject(value)) return String(this.idOf(value));
    const names = Reflect.ownKeys(value).filter((name) => Reflect.get(value, name) !== undefined);
    const fields = names.map((name) => `${this.idOf(name)}:${this.idOf(Reflect.get(value, name))}`);
    return `{${fields.sort().join()}}`;
  }

  private idOf(value: unknown): number {
    if (!this.ids.has(value)) this.ids.set(value, this.ids.size);
    return this.ids.get(value)!;
  }
}
