import { check, FUNCTION } from '../support/check';
import { isAsyncFunction, isThenable, type Callable } from '../support/values';
import type { Block } from './types';
import { createContext, followsAsyncCode, switchOff } from './context';

/** A block's place in a context. A timer can keep a context for long, so closing empties it. */
interface Slot {
  block: Block | undefined;
}

export interface RunOptions {
  /** What the work is called with. */
  readonly args?: readonly unknown[];
  /** Called outside the block, when it has closed. */
  onClose?(succeeded: boolean): void;
}

export const NO_BLOCKS: readonly Block[] = [];

const context = createContext<Slot[]>();
const slotsAroundProcess = new Set<Slot>();
let openCount = 0;

/** The open blocks around the running code, outermost first. */
export function currentBlocks(): readonly Block[] {
  return openCount === 0 ? NO_BLOCKS : listCurrentBlocks();
}

/**
 * Runs the work inside the block, and returns what it returns. The block closes when the work has
 * returned, thrown or settled.
 */
export function runInBlock<T>(
  block: Block,
  work: (...args: any[]) => T,
  { args = [], onClose }: RunOptions = {},
): T {
  const slot = open(block);
  const succeed = (value: unknown): unknown => {
    close(slot);
    onClose?.(true);
    return value;
  };
  const fail = (error: unknown): never => {
    close(slot);
    onClose?.(false);
    throw error;
  };

  let result;
  try {
    checkWork(work);
    result = context.run([...openSlotsInContext(), slot], () => adopt(work(...args)));
  } catch (error) {
    fail(error);
  }
  return (isThenable(result) ? result.then(succeed, fail) : succeed(result)) as T;
}

/** Opens a block around the whole process, and returns a function that closes it. Call it once. */
export function openAroundProcess(block: Block): () => void {
  const slot = open(block);
  slotsAroundProcess.add(slot);
  return () => {
    slotsAroundProcess.delete(slot);
    close(slot);
  };
}

function listCurrentBlocks(): readonly Block[] {
  const inContext = openSlotsInContext();
  const slots = slotsAroundProcess.size === 0 ? inContext : [...slotsAroundProcess, ...inContext];
  return slots.length === 0 ? NO_BLOCKS : slots.map((slot) => slot.block!);
}

function openSlotsInContext(): readonly Slot[] {
  const slots = context.getStore() ?? [];
  return slots.every(isOpen) ? slots : slots.filter(isOpen);
}

function isOpen(slot: Slot): boolean {
  return slot.block !== undefined;
}

function open(block: Block): Slot {
  openCount++;
  return { block };
}

function close(slot: Slot): void {
  slot.block = undefined;
  openCount--;
  if (openCount === 0) switchOff(context);
}

function checkWork(work: Callable): void {
  check('The block', work, FUNCTION);
  if (!followsAsyncCode && isAsyncFunction(work)) refuseAsyncWork('is an async function');
}

// A lazy thenable, such as a query builder, starts when it is adopted. That must be in the block.
function adopt(result: unknown): unknown {
  if (!isThenable(result)) return result;
  if (!followsAsyncCode) refuseAsyncWork('returned a promise');
  return Promise.resolve(result);
}

function refuseAsyncWork(problem: string): never {
  throw new Error(
    `The block ${problem}, but this runtime has no AsyncLocalStorage to follow it with. ` +
      'Use a synchronous block.',
  );
}
