import { runInBlock } from '../dispatch/open-blocks';

/** Runs the work in a block that keeps its broadcasts for good. */
export function muted<T>(work: () => T): T {
  return runInBlock({ mutes: true }, work);
}
