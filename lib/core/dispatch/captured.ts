import { isThenable } from '../support/values';
import type { Captured, GiveTurn, Passage } from './types';

/** Runs the work in the context that a broadcast captured. */
export function inContextOf<T>({ captured }: Passage, work: () => T): T {
  const runFrom = (index: number): T =>
    index < captured.length ? captured[index].run(() => runFrom(index + 1)) : work();
  return runFrom(0);
}

/** A way to give turns in that context. A turn includes its predicate and its `onError`. */
export function turnsInContextOf(passage: Passage, giveTurn: GiveTurn): GiveTurn {
  if (passage.captured.length === 0) return giveTurn;
  return (subscription, message, awaits) =>
    inContextOf(passage, () => {
      const result = giveTurn(subscription, message, awaits);
      // A lazy thenable, such as a query builder, starts in the context that adopts it.
      return awaits && isThenable(result) ? Promise.resolve(result) : result;
    });
}

/** Whether two broadcasts may be in one batch. */
export function shareContext({ captured }: Passage, { captured: others }: Passage): boolean {
  const canShare = (each: Captured, index: number): boolean =>
    each.canShareWith?.(others[index]) ?? true;
  return captured.length === others.length && captured.every(canShare);
}
