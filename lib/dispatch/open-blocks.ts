import { check, FUNCTION } from '../support/check';
import { isAsyncFunction, isThenable, type Callable } from '../support/values';
import { createContext } from './context';
import { NO_BLOCKS, Slot } from './slot';
import type { Block } from './types';

export interface RunOptions {
  /** What the work is called with. */
  readonly args?: readonly unknown[];
  /** Called outside the block, when it has closed. */
  onClose?(succeeded: boolean): void;
}

const context = createContext();
export const { followsAsyncCode } = context;
let blocksAroundProcess = NO_BLOCKS;
let openCount = 0;

/** The open blocks around the running code, outermost first. With none it is `NO_BLOCKS` itself. */
export function currentBlocks(): readonly Block[] {
  return openCount === 0 ? NO_BLOCKS : listCurrentBlocks();
}

/**
 * Runs the work inside the block, and returns what it returns. The block closes when the work has
 * returned, thrown or settled.
 */
export function runInBlock<T>(block: Block, work: (...args: any[]) => T, options?: RunOptions): T {
  const slot = new Slot(block, context.current());
  openCount++;
  const close = (succeeded: boolean): void => {
    slot.close();
    noteClosed();
    options?.onClose?.(succeeded);
  };

  let result;
  try {
    checkWork(work);
    result = context.run(slot, () => adopt(options?.args ? work(...options.args) : work()));
  } catch (error) {
    close(false);
    throw error;
  }
  if (isThenable(result)) return closeWhenSettled(result, close) as T;
  close(true);
  return result as T;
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

function closeWhenSettled(
  promise: PromiseLike<unknown>,
  close: (succeeded: boolean) => void,
): unknown {
  return promise.then(
    (value) => {
      close(true);
      return value;
    },
    (error) => {
      close(false);
      throw error;
    },
  );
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
