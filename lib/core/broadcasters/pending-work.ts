import { withTimeout, WorkCounter } from '../util/async';
import { nextLoopIteration } from '../util/runtime';
import { shared } from '../util/shared';

// The work is only counted, because a long-lived set of short-lived promises slows the collector.
const pending = new WorkCounter();
/** Each is told of work as it starts, in the async context that started it. */
const watchers = new Set<(work: Promise<unknown>) => void>();

/** The work under way in the process that `drain` waits for. */
export const pendingWork = shared('pendingWork', { track, drain, watchers });

/** Makes `drain` wait for this work. The promise returned settles as the work does. */
function track<T>(work: PromiseLike<T>): Promise<T> {
  pending.begin();
  const adopted = Promise.resolve(work);
  for (const watch of watchers) watch(adopted);
  return adopted.finally(pending.end);
}

/** Waits until no work is pending, or rejects after `timeout` milliseconds. */
async function drain(timeout: number | undefined): Promise<void> {
  if (timeout === undefined) return untilIdle();

  const becomingIdle = untilIdle().then(() => true);
  const isInTime = await withTimeout(timeout, becomingIdle);
  if (isInTime || pending.isIdle) return;
  throw new Error(
    `drain timed out after ${timeout} ms: ${pending.count} of the deliveries remain.`,
  );
}

// It waits for the event loop before each look, since a promise that has just settled may start more work.
async function untilIdle(): Promise<void> {
  await nextLoopIteration();
  while (!pending.isIdle) {
    await pending.untilIdle();
    await nextLoopIteration();
  }
}
