import { sendOn, sendOnAsync } from '../dispatch/broadcast';
import { withSecondChance } from '../dispatch/nesting';
import { runInBlock } from '../dispatch/open-blocks';
import type { Passage } from '../dispatch/types';
import { deliverWithBatches } from './batches';
import { ReleaseError } from './release-error';

/** Sends each broadcast on, whatever becomes of the others. Batches join `held` on the way. */
export function release<T>(held: Passage[], value: T): T {
  const errors = [];
  const deliverFn = deliverWithBatches(held);
  for (const passage of held) {
    try {
      withSecondChance(() => underStandIn(passage, () => sendOn(passage, deliverFn)));
    } catch (error) {
      errors.push(error);
    }
  }
  return finishRelease(errors, value);
}

/** `release`, awaiting each listener. Each broadcast is a cascade of its own here. */
export async function releaseAsync<T>(held: Passage[], value: T): Promise<T> {
  const errors = [];
  const deliverFn = deliverWithBatches(held);
  for (const passage of held) {
    try {
      await underStandIn(passage, () => sendOnAsync(passage, deliverFn));
    } catch (error) {
      errors.push(error);
    }
  }
  return finishRelease(errors, value);
}

/** A stand-in's block may have closed. What the listeners broadcast must still not get past it. */
function underStandIn<T>({ broadcasterOverride }: Passage, send: () => T): T {
  return broadcasterOverride === undefined ? send() : runInBlock({ broadcasterOverride }, send);
}

function finishRelease<T>(errors: unknown[], value: T): T {
  if (errors.length > 0) throw new ReleaseError(errors, value);
  return value;
}
