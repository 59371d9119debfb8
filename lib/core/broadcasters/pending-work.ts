import { nextLoopIteration } from '../util/runtime';
import { shared } from '../util/shared';

// The work is only counted, because a long-lived set of short-lived promises slows the collector.
let pendingCount = 0;
let idleWaiters: (() => void)[] = [];
/** Each is told of work as it starts, in the async context that started it. */
const watchers = new Set<(work: Promise<unknown>) => void>();

/** The work under way in the process that `drain` waits for. */
export const pendingWork = shared('pendingWork', { track, drain, watchers });

/** Makes `drain` wait for this work. The promise returned settles as the work does. */
function track<T>(work: PromiseLike<T>): Promise<T> {
  pendingCount++;
  const adopted = Promise.resolve(work);
  for (const watch of watchers) watch(adopted);
  return adopted.finally(countFinished);
}

/** Waits until no work is pending, or rejects after `timeout` milliseconds. */
async function drain(timeout: number | undefined): Promise<void> {
  if (timeout === undefined) return untilIdle();

  let timer;
  const timeIsUp = new Promise((resolve) => {
    timer = setTimeout(resolve, timeout);
  });
  const gaveUp = timeIsUp.then(() => {
    if (pendingCount === 0) return;
    const remaining = `${pendingCount} of the deliveries remain`;
    throw new Error(`drain timed out after ${timeout} ms: ${remaining}.`);
  });
  await Promise.race([untilIdle(), gaveUp]);
  clearTimeout(timer);
}

// It waits for the event loop before each look, since a promise that has just settled may start more work.
async function untilIdle(): Promise<void> {
  await nextLoopIteration();
  while (pendingCount > 0) {
    await new Promise<void>((resolve) => idleWaiters.push(resolve));
    await nextLoopIteration();
  }
}

function countFinished(): void {
  pendingCount--;
  if (pendingCount > 0) return;
  for (const wake of idleWaiters) wake();
  idleWaiters = [];
}
