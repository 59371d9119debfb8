import { sendOn, sendOnAsync } from '../dispatch/broadcast';
import { withSecondChance } from '../dispatch/nesting';
import { runInBlock } from '../dispatch/open-blocks';
import type { Passage } from '../dispatch/types';
import { isThenable } from '../support/values';
import { turnsForRelease } from './batches';

/** Runs the work in a block that holds its broadcasts, and releases them if the work succeeds. */
export function deferred<T>(work: () => T): T {
  const held: Passage[] = [];
  let hasSucceeded = false;

  // An inner block may outlive this one. What it releases then shares this one's fate: it passes
  // after a success, and after a failure it is held for a release that never comes.
  const hold = (passage: Passage): boolean => {
    if (hasSucceeded) return false;
    held.push(passage);
    return true;
  };
  const onClose = (succeeded: boolean): void => {
    hasSucceeded = succeeded;
  };

  const result = runInBlock({ hold }, work, { onClose });
  if (isThenable(result)) return result.then((value) => releaseAsync(held, value)) as T;
  return release(held, result);
}

/** Sends each broadcast on, whatever becomes of the others. Batches join `held` on the way. */
function release<T>(held: Passage[], value: T): T {
  const errors = [];
  const giveTurn = turnsForRelease(held);
  for (const passage of held) {
    try {
      withSecondChance(() => sendOn(passage, giveTurn));
    } catch (error) {
      errors.push(error);
    }
  }
  return finishRelease(errors, value);
}

/** `release`, awaiting each listener. Each broadcast is a cascade of its own here. */
async function releaseAsync<T>(held: Passage[], value: T): Promise<T> {
  const errors = [];
  const giveTurn = turnsForRelease(held);
  for (const passage of held) {
    try {
      await sendOnAsync(passage, giveTurn);
    } catch (error) {
      errors.push(error);
    }
  }
  return finishRelease(errors, value);
}

function finishRelease<T>(errors: unknown[], value: T): T {
  if (errors.length === 0) return value;
  throw new AggregateError(
    errors,
    `The deferred block itself succeeded, but ${errors.length} of its broadcasts then failed.`,
  );
}
