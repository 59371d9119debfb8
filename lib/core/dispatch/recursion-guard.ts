import { describe } from '../util/describe';

// Stops listeners that broadcast without end, before the stack overflows or the process hangs.

const MAX_DEPTH = 250;

/**
 * An outermost broadcast, with all the broadcasts that its listeners make. Once it has gone too
 * deep, every further broadcast in it fails at once. Otherwise two listeners whose errors are
 * caught would make 2^250 calls.
 */
interface BroadcastTree {
  overflow?: RangeError;
  /** Whether `runDespiteRecursionError` started it, inside a tree that had overflowed. */
  readonly isRestart?: boolean;
}

/** How deep the running code is in nested broadcasts. The tree is made only when it is needed. */
const nesting: { depth: number; tree: BroadcastTree | undefined } = { depth: 0, tree: undefined };

/** Counts one more level of nesting, or throws if there are too many. */
export function enterBroadcast(event: string): void {
  if (nesting.depth >= MAX_DEPTH || nesting.tree !== undefined) checkOverflow(event);
  nesting.depth++;
}

/** Ends the level that `enterBroadcast` began. */
export function leaveBroadcast(): void {
  nesting.depth--;
  if (nesting.depth === 0) nesting.tree = undefined;
}

/** Runs a step at a depth that was saved earlier. */
export type RunAtDepth = <T>(step: () => T) => T;

/** Saves the current depth, for the steps that follow an `await`. */
export function bindDepth(): RunAtDepth {
  const { depth } = nesting;
  if (depth === 0) return (step) => runAt(0, undefined, step);
  nesting.tree ??= {};
  const { tree } = nesting;
  return (step) => runAt(depth, tree, step);
}

/** Saves the depth one level below the current one, for a broadcast that awaits its listeners. */
export function bindNextDepth(event: string): RunAtDepth {
  enterBroadcast(event);
  const atDepth = bindDepth();
  leaveBroadcast();
  return atDepth;
}

/**
 * Runs a step that must not fail because an earlier one overflowed, such as the next broadcast of a
 * release. A nested call doesn't clear the error again, or an endless recursion would never stop.
 */
export function runDespiteRecursionError(step: () => void): void {
  const { depth, tree } = nesting;
  if (tree?.overflow === undefined || tree.isRestart) step();
  else runAt(depth, { isRestart: true }, step);
}

function runAt<T>(depth: number, tree: BroadcastTree | undefined, step: () => T): T {
  const outer = { ...nesting };
  nesting.depth = depth;
  nesting.tree = tree;
  try {
    return step();
  } finally {
    nesting.depth = outer.depth;
    nesting.tree = outer.tree;
  }
}

function checkOverflow(event: string): void {
  nesting.tree ??= {};
  if (nesting.depth >= MAX_DEPTH) {
    nesting.tree.overflow ??= new RangeError(
      `Broadcasts are nested ${MAX_DEPTH} deep at ${describe(event)}. ` +
        'A listener probably broadcasts its own event without end.',
    );
  }
  if (nesting.tree.overflow) throw nesting.tree.overflow;
}
