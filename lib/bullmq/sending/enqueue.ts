import { withKind, type Delivery } from '../../core/broadcasters/broadcaster';
import { pendingWork } from '../../core/broadcasters/pending-work';
import type { JobData } from '../job-format';
import { EnqueueError } from './enqueue-error';

/** What a job has that its delivery doesn't show. */
type Identity = Pick<JobData, 'id' | 'context'>;

const identitiesOfFailed = new WeakMap<Delivery, Identity>();

/** What a broadcaster returns while it stores a delivery's job. `drain` waits for it. */
export function asEnqueue(
  delivery: Delivery,
  data: JobData,
  storing: Promise<void>,
): Promise<void> {
  const stored = storing.catch((cause: unknown) => {
    identitiesOfFailed.set(delivery, { id: data.id, context: data.context });
    throw new EnqueueError(delivery, cause);
  });
  return withKind('enqueue', pendingWork.track(stored));
}

/**
 * The job of a failed enqueue may have arrived, so a repeat of its delivery keeps its id. It keeps
 * its context too, wherever it is sent from.
 */
export function identityOfFailedEnqueue(delivery: Delivery): Identity | undefined {
  return identitiesOfFailed.get(delivery);
}
