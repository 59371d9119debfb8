import { shared } from '../core/util/shared';

/** The cleanups of the stubs and recordings that are still active. `reset` runs them. */
export const pendingCleanups = shared('cleanUps', new Set<() => void>());

/**
 * Registers a cleanup for `reset`, and returns a function that runs it sooner. It runs at most
 * once.
 */
export function registerCleanup(cleanup: () => void): () => void {
  const once = (): void => {
    if (pendingCleanups.delete(once)) cleanup();
  };
  pendingCleanups.add(once);
  return once;
}
