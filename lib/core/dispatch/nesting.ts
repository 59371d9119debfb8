import { describe } from '../util/describe';

const MAX_DEPTH = 250;

/**
 * A broadcast and all that its listeners broadcast in turn. Once it has run away, every further
 * broadcast in it fails at once. Otherwise two listeners whose errors are caught make 2^250 calls.
 */
interface Cascade {
  runaway?: RangeError;
  readonly isSecondChance?: boolean;
}

/** Where the running code is among nested broadcasts. A cascade is made only when one is needed. */
const nesting: { depth: number; cascade: Cascade | undefined } = { depth: 0, cascade: undefined };

/** Goes one broadcast deeper, or throws if listeners have been broadcasting without end. */
export function descend(event: string): void {
  if (nesting.depth >= MAX_DEPTH || nesting.cascade !== undefined) checkCascade(event);
  nesting.depth++;
}

/** Undoes `descend`. */
export function ascend(): void {
  nesting.depth--;
  if (nesting.depth === 0) nesting.cascade = undefined;
}

/** Runs a step at the depth, and in the cascade, where its bookmark was made. */
export type Bookmark = <T>(step: () => T) => T;

/** Marks where the running code is, for the steps that follow an `await`. */
export function bookmark(): Bookmark {
  const { depth } = nesting;
  if (depth === 0) return (step) => runAt(0, undefined, step);
  nesting.cascade ??= {};
  const { cascade } = nesting;
  return (step) => runAt(depth, cascade, step);
}

/** `descend` for a broadcast that awaits: its steps run one deeper, through the bookmark. */
export function descendAsync(event: string): Bookmark {
  descend(event);
  const resume = bookmark();
  ascend();
  return resume;
}

/**
 * Runs a step that must not fail because an earlier one ran away. It gets a cascade of its own, but
 * nothing within it does: the release of a block may itself be part of the loop.
 */
export function withSecondChance(step: () => void): void {
  const { depth, cascade } = nesting;
  if (cascade?.runaway === undefined || cascade.isSecondChance) step();
  else runAt(depth, { isSecondChance: true }, step);
}

function runAt<T>(depth: number, cascade: Cascade | undefined, step: () => T): T {
  const outer = { ...nesting };
  nesting.depth = depth;
  nesting.cascade = cascade;
  try {
    return step();
  } finally {
    nesting.depth = outer.depth;
    nesting.cascade = outer.cascade;
  }
}

function checkCascade(event: string): void {
  nesting.cascade ??= {};
  if (nesting.depth >= MAX_DEPTH) {
    nesting.cascade.runaway ??= new RangeError(
      `Broadcasts are nested ${MAX_DEPTH} deep at ${describe(event)}. ` +
        'A listener probably broadcasts its own event without end.',
    );
  }
  if (nesting.cascade.runaway) throw nesting.cascade.runaway;
}
