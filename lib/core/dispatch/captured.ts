import { isThenable } from '../util/values';
import type { DeliverFn, Passage } from './types';

/** Runs the work in the context that a broadcast captured. */
export function inContextOf<T>({ captured }: Passage, work: () => T): T {
  const runFrom = (index: number): T =>
    index < captured.length ? captured[index].run(() => runFrom(index + 1)) : work();
  return runFrom(0);
}

/** A way to give turns in that context. A turn includes its predicate and its `onError`. */
export function turnsInContextOf(passage: Passage, deliverFn: DeliverFn): DeliverFn {
  if (passage.captured.length === 0) return deliverFn;
  return (subscription, message, awaits) =>
    inContextOf(passage, () => {
      const result = deliverFn(subscription, message, awaits);
      // A lazy thenable, such as a query builder, starts in the context that adopts it.
      return awaits && isThenable(result) ? Promise.resolve(result) : result;
    });
}
