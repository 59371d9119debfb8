import { check, FUNCTION } from '../util/checks';
import { isAsyncFunction, isThenable, type Callable } from '../util/values';
import { createContext } from './context';
import { NO_BLOCKS, Slot } from './slot';
import type { Block } from './types';

export interface RunOptions {
  /** What the work is called with. */
  readonly args?: readonly unknown[];
  /** Whether the block, if it fails, stays around the work that it leaves running. */
  readonly lingersAfterFailure?: boolean;
  /** Whether the work's value counts as a success. Without it, any does. */
  isSuccess?(value: unknown): boolean;
  /** Called when the block has ended. */
  onClose?(succeeded: boolean): void;
}

const context = createContext();
export const { followsAsyncCode, current: currentSlot } = context;
let blocksAroundProcess = NO_BLOCKS;
/** How many blocks are open or linger. */
let openCount = 0;
let lingeringSlots: FinalizationRegistry<undefined> | undefined;

/** The open blocks around the running code, outermost first. With none it is `NO_BLOCKS` itself. */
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
  options: RunOptions = {},
): T {
  const slot = new Slot(block, context.current());
  openCount++;
  let result;
  try {
    checkWork(work);
    const start = (): unknown => adopt(options.args ? work(...options.args) : work());
    result = context.run(slot, start);
  } catch (error) {
    end(slot, options, false);
    throw error;
  }
  if (isThenable(result)) return endWhenSettled(slot, options, result) as T;
  return endWithValue(slot, options, result) as T;
}

/** A block that stays open until its owner ends it, whatever becomes of the work run in it. */
export interface OpenBlock {
  run<T>(work: () => Promise<T>): Promise<T>;
  /** Call it once. If the block failed, it stays around the work that it leaves running. */
  end(succeeded: boolean): void;
}

/** Opens a block within those of a slot. */
export function openBlock(block: Block, outer: Slot | undefined): OpenBlock {
  const slot = new Slot(block, outer);
  openCount++;
  return {
    run: <T>(work: () => Promise<T>) => context.run(slot, work) as Promise<T>,
    end: (succeeded) => end(slot, { lingersAfterFailure: true }, succeeded),
  };
}

/** Opens a block around the whole process. Call the function that it returns once, to close it. */
export function openAroundProcess(block: Block): () => void {
  blocksAroundProcess = [...blocksAroundProcess, block];
  openCount++;
  return () => {
    blocksAroundProcess = blocksAroundProcess.filter((other) => other !== block);
    noteClosed();
  };
}

function listCurrentBlocks(): readonly Block[] {
  const inContext = context.current()?.blocks() ?? NO_BLOCKS;
  return blocksAroundProcess.length === 0 ? inContext : [...blocksAroundProcess, ...inContext];
}

function noteClosed(): void {
  openCount--;
  if (openCount === 0) context.rest?.();
}

function endWhenSettled(slot: Slot, options: RunOptions, promise: PromiseLike<unknown>): unknown {
  return promise.then(
    (value) => endWithValue(slot, options, value),
    (error) => {
      end(slot, options, false);
      throw error;
    },
  );
}

function endWithValue(slot: Slot, options: RunOptions, value: unknown): unknown {
  let succeeded = false;
  try {
    succeeded = options.isSuccess?.(value) ?? true;
  } finally {
    end(slot, options, succeeded);
  }
  return value;
}

function end(slot: Slot, options: RunOptions, succeeded: boolean): void {
  if (!succeeded && options.lingersAfterFailure && followsAsyncCode) {
    linger(slot);
  } else {
    slot.close();
    noteClosed();
  }
  options.onClose?.(succeeded);
}

/** Leaves a slot open. Only its collection shows that no work is left in it. */
function linger(slot: Slot): void {
  if (typeof FinalizationRegistry !== 'function') return;
  lingeringSlots ??= new FinalizationRegistry(noteClosed);
  lingeringSlots.register(slot, undefined);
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
