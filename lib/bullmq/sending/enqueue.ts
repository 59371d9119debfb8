import type { Delivery } from '../../core/broadcasters/broadcaster';
import { pendingWork } from '../../core/broadcasters/pending-work';
import { withKind } from '../../core/broadcasters/promise-kind';
import type { JobData } from '../job-format';
import { EnqueueError } from './enqueue-error';

const idsOfFailed = new WeakMap<Delivery, string | undefined>();

/** What a broadcaster returns while it stores a delivery's job. `drain` waits for it. */
export function asEnqueue(
  delivery: Delivery,
  data: JobData,
  storing: Promise<void>,
): Promise<void> {
  const stored = storing.catch((cause: unknown) => {
    idsOfFailed.set(delivery, data.id);
    throw new EnqueueError(delivery, cause);
  });
  return withKind('enqueue', pendingWork.track(stored));
}

/** The job of a failed enqueue may have arrived, so a repeat of its delivery keeps its id. */
export function idOfFailedEnqueue(delivery: Delivery): string | undefined {
  return idsOfFailed.get(delivery);
}
