import { NO_ANSWER, SKIPPED } from '../conventions/results';
import { entryFor } from '../dispatch/call';
import { shareContext } from '../dispatch/captured';
import { deliver } from '../dispatch/delivery';
import type { GiveTurn, Message, Passage } from '../dispatch/types';
import type { Subscription } from '../subscription/subscription';

/**
 * The entries of one event for one subscription, and the broadcast that will bring them. What was
 * broadcast under another stand-in, or in another context, is a batch of its own.
 */
interface Batch {
  readonly entries: unknown[];
  readonly passage: Passage;
}

/**
 * The way to give turns at the release of these broadcasts. What is for a `batch` subscription is
 * gathered, and each batch joins the end of `held` as a broadcast to that subscription alone.
 */
export function turnsForRelease(held: Passage[]): GiveTurn {
  const hasBatches = held.some(({ route }) => route.some(({ options }) => options.batch));
  if (!hasBatches) return deliver;
  const batches = new Batches(held);
  return (subscription, message, awaits) =>
    subscription.options.batch
      ? batches.take(subscription, message, awaits)
      : deliver(subscription, message, awaits);
}

class Batches {
  private readonly bySubscription = new Map<Subscription, Map<string, Batch[]>>();

  constructor(private readonly held: Passage[]) {}

  /** Adds the message to its batch, or delivers the batch if the message is what brings it. */
  take(subscription: Subscription, message: Message, awaits: boolean): unknown {
    const passage = message.passage!;
    const batch = this.find(subscription, passage);
    const bringsBatch = batch !== undefined && batch.passage === passage;
    if (bringsBatch) return deliver(subscription, { ...message, batch: batch.entries }, awaits);

    if (!subscription.hears(message.event, message.args)) return SKIPPED;
    const { entries } = batch ?? this.begin(subscription, passage);
    entries.push(entryFor(subscription.options, message));
    return NO_ANSWER;
  }

  private find(subscription: Subscription, entry: Passage): Batch | undefined {
    const batches = this.bySubscription.get(subscription)?.get(entry.event);
    const fits = ({ passage }: Batch): boolean =>
      passage.standIn === entry.standIn && shareContext(passage, entry);
    return batches?.find(({ passage }) => passage === entry) ?? batches?.find(fits);
  }

  private begin(subscription: Subscription, first: Passage): Batch {
    const batch = { entries: [], passage: first.narrowTo([subscription]) };
    this.held.push(batch.passage);

    const byEvent = this.bySubscription.get(subscription) ?? new Map<string, Batch[]>();
    const others = byEvent.get(first.event) ?? [];
    byEvent.set(first.event, [...others, batch]);
    this.bySubscription.set(subscription, byEvent);
    return batch;
  }
}
