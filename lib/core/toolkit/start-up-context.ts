import { asyncHooks } from '../support/runtime';

// Made as the package loads, which is before any request, transaction or trace.
const startUp = new asyncHooks!.AsyncResource('earshot.start-up');

/** Runs work outside the caller's async context. */
export function inStartUpContext<T>(work: () => T): T {
  return startUp.runInAsyncScope(work);
}
