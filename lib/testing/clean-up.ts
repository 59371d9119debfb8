import { shared } from '../core/util/shared';

/** What `reset` must undo: the stubs and recordings still in force. */
export const cleanUps = shared('cleanUps', new Set<() => void>());

/** Wraps an undoing so that it runs once at most: when called, or at `reset`. */
export function untilReset(undo: () => void): () => void {
  const once = (): void => {
    if (cleanUps.delete(once)) undo();
  };
  cleanUps.add(once);
  return once;
}
