import { asEnqueue, type BuiltJob, type QueueInternals } from '../../bullmq/for-outbox';
import {
  describeDelivery,
  IS_RELEASED,
  misplacements,
  type Delivery,
} from '../../core/broadcasters/broadcaster';
import type { Claims } from './claims';
import type { Drafts } from './drafts';
import type { LoneWriter } from './lone-writer';

interface Parts {
  readonly queue: QueueInternals;
  readonly claims: Claims;
  readonly drafts: Drafts;
  readonly loneWriter: LoneWriter;
  readonly requiresTransaction: boolean;
}

/** Takes the outbox's deliveries, and gives each job to the transaction that it belongs to. */
export class Writer {
  constructor(private readonly parts: Parts) {}

  /** The outbox's `validateDelivery`. */
  validate(delivery: Delivery): void {
    const { claims, drafts, requiresTransaction } = this.parts;
    if (claims.answersInquiry()) return;
    const needsDraft = requiresTransaction && !(IS_RELEASED in delivery);
    if (needsDraft && !drafts.holding()?.isOpen) refuseMisplaced(delivery);
    claims.validate(delivery);
  }

  /** The outbox's `broadcast`. */
  store(delivery: Delivery): Promise<void> | undefined {
    const { queue, drafts, loneWriter, requiresTransaction } = this.parts;
    const build = (): BuiltJob => queue.builder.buildToKeep(delivery);
    const draft = drafts.current();
    if (draft?.isOpen) {
      draft.add(build);
      return undefined;
    }
    if (requiresTransaction) refuseMisplaced(delivery);
    const job = build();
    return asEnqueue(delivery, job.data, loneWriter.store(job, draft));
  }
}

function refuseMisplaced(delivery: Delivery): never {
  const refusal = new Error(
    `The outbox has requireTransaction, and ${describeDelivery(delivery)} is broadcast outside ` +
      'its transactions. Wrap the work in outbox.transaction(work), or in ' +
      'outbox.transactionVia(open, work) if something else opens the transaction, and await it.',
  );
  misplacements.set(refusal, delivery.listener);
  throw refusal;
}
