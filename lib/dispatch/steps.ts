import { isThenable } from '../support/values';
import { ascend, nesting } from './nesting';

/**
 * Work that is written once for synchronous and asynchronous callers. It yields each listener's
 * result, and gets it back: as it is from `run`, awaited from `runAsync`.
 */
export type Steps<T = void> = Generator<unknown, T, unknown>;

/** Runs the steps now, one level deeper in broadcasts. */
export const run = <T>(steps: Steps<T>): T => {
  nesting.depth++;
  try {
    for (let step = steps.next(); ; step = steps.next(step.value)) if (step.done) return step.value;
  } finally {
    ascend();
  }
};

/** The same, awaiting each promise. Every step runs at the depth of the first, however much later. */
export const runAsync = async <T>(steps: Steps<T>): Promise<T> => {
  const depth = nesting.depth + 1;
  const cascade = nesting.depth ? (nesting.cascade ??= {}) : {};
  for (let value, failed; ;) {
    const { depth: outerDepth, cascade: outerCascade } = nesting;
    let step: IteratorResult<unknown, T>;
    nesting.depth = depth;
    nesting.cascade = cascade;
    try {
      step = failed ? steps.throw(value) : steps.next(value);
    } finally {
      nesting.depth = outerDepth;
      nesting.cascade = outerCascade;
    }
    if (step.done) return step.value;
    try {
      value = isThenable(step.value) ? await step.value : step.value;
      failed = false;
    } catch (error) {
      value = error;
      failed = true;
    }
  }
};
