import { describe } from '../support/describe';

const MAX_DEPTH = 250;

/**
 * How deep in broadcasts the running code is. A cascade is a broadcast and all that its listeners
 * broadcast in turn. Once it runs away, every further broadcast in it fails at once; otherwise two
 * listeners whose errors are caught would make 2^250 calls.
 */
export const nesting: { depth: number; cascade: { error?: RangeError } | undefined } = {
  depth: 0,
  cascade: undefined,
};

/** Throws if listeners have been broadcasting without end. */
export const checkNesting = (event: string): void => {
  if (nesting.depth > MAX_DEPTH || nesting.cascade?.error) runAway(event);
};

/** Undoes `nesting.depth++`. */
export const ascend = (): void => {
  if (--nesting.depth === 0) nesting.cascade = undefined;
};

function runAway(event: string): never {
  throw ((nesting.cascade ??= {}).error ??= new RangeError(
    `Broadcasts are nested ${MAX_DEPTH} deep at ${describe(event)}. A listener probably broadcasts its own event without end.`,
  ));
}
