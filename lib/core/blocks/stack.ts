import { check, FUNCTION } from '../util/checks';
import { isAsyncFunction, isThenable, type Callable } from '../util/values';
import type { Block, Observer } from './blocks';
import { createFrameStorage, NO_BLOCKS, BlockFrame } from './frames';

// The stack of blocks that the running code is in, and the functions that push and pop a block.

/** How `runInBlock` calls the work, and ends the block. */
export interface RunOptions {
  /** The arguments for the work. */
  readonly args?: readonly unknown[];
  /** If true, a block that fails stays on the stack of the timers and promises that it started. */
  readonly staysAfterFailure?: boolean;
  /** Says whether the work's value counts as a success. Without this, any value does. */
  isSuccess?(value: unknown): boolean;
  /** Called when the block has ended. */
  onClose?(succeeded: boolean): void;
}

/** A block that stays on the stack until its owner ends it. */
export interface OpenBlock {
  run<T>(work: () => Promise<T>): Promise<T>;
  /** Call it once. A block that has failed stays on the stack of its leftover work. */
  end(succeeded: boolean): void;
}

const storage = createFrameStorage();

/** Whether a block covers the code after an `await`. In browsers it doesn't. */
export const { followsAsyncCode } = storage;

/** Returns the innermost frame of the running code. */
export const currentFrame = storage.current;

/** The observers that apply to every broadcast in the process. */
let processObservers = NO_BLOCKS;

/** How many blocks are on any stack. While there are none, a broadcast needn't look for one. */
let openCount = 0;

/** Tells when no leftover work refers to a failed block's frame any more. */
let retainedFrames: FinalizationRegistry<undefined> | undefined;

/** The blocks around the running code, outermost first. If there are none, it is `NO_BLOCKS`. */
export function currentBlocks(): readonly Block[] {
  return openCount === 0 ? NO_BLOCKS : listCurrentBlocks();
}

function listCurrentBlocks(): readonly Block[] {
  const blocks = storage.current()?.blocks() ?? NO_BLOCKS;
  return processObservers.length === 0 ? blocks : [...processObservers, ...blocks];
}

/**
 * Runs the work with the block on the stack, and returns what the work returns. The block ends when
 * the work has returned, thrown or settled.
 */
export function runInBlock<T>(
  block: Block,
  work: (...args: any[]) => T,
  options: RunOptions = {},
): T {
  const frame = openFrame(block, storage.current());
  let result;
  try {
    checkWork(work);
    const start = (): unknown => startIfThenable(options.args ? work(...options.args) : work());
    result = storage.run(frame, start);
  } catch (error) {
    end(frame, options, false);
    throw error;
  }
  if (isThenable(result)) return endWhenSettled(frame, options, result) as T;
  return endWithValue(frame, options, result) as T;
}

/** Opens a block inside the given frame, for an owner that knows better than the work when it ends. */
export function openBlock(block: Block, parent: BlockFrame | undefined): OpenBlock {
  const frame = openFrame(block, parent);
  return {
    run: (work) => storage.run(frame, work),
    end: (succeeded) => end(frame, { staysAfterFailure: true }, succeeded),
  };
}

/** Applies an observer to every broadcast in the process. Call the returned function once, to stop. */
export function observeProcess(observer: Observer): () => void {
  processObservers = [...processObservers, observer];
  openCount++;
  return () => {
    processObservers = processObservers.filter((other) => other !== observer);
    countClosed();
  };
}

/** Returns a function that runs the work, in any async context, inside some of the current blocks. */
export function bindToBlocks<T>(isKept: (block: Block) => boolean, work: () => T): () => T {
  const frames = storage.current()?.frames() ?? [];
  const kept = frames.filter((frame) => isKept(frame.block!));
  return () => storage.run(new BlockFrame(undefined, kept), work);
}

function openFrame(block: Block, parent: BlockFrame | undefined): BlockFrame {
  openCount++;
  return BlockFrame.open(block, parent);
}

function endWhenSettled(
  frame: BlockFrame,
  options: RunOptions,
  promise: PromiseLike<unknown>,
): unknown {
  return promise.then(
    (value) => endWithValue(frame, options, value),
    (error) => {
      end(frame, options, false);
      throw error;
    },
  );
}

function endWithValue(frame: BlockFrame, options: RunOptions, value: unknown): unknown {
  let succeeded = false;
  try {
    succeeded = options.isSuccess?.(value) ?? true;
  } finally {
    end(frame, options, succeeded);
  }
  return value;
}

function end(frame: BlockFrame, options: RunOptions, succeeded: boolean): void {
  if (!succeeded && options.staysAfterFailure && followsAsyncCode) {
    retainUntilCollected(frame);
  } else {
    frame.close();
    countClosed();
  }
  options.onClose?.(succeeded);
}

// Only the garbage collector can tell that no timer or promise is left in a frame.
function retainUntilCollected(frame: BlockFrame): void {
  frame.retain();
  if (typeof FinalizationRegistry !== 'function') return;
  retainedFrames ??= new FinalizationRegistry(countClosed);
  retainedFrames.register(frame, undefined);
}

function countClosed(): void {
  openCount--;
  if (openCount === 0) storage.onIdle?.();
}

function checkWork(work: Callable): void {
  check('The block', work, FUNCTION);
  if (!followsAsyncCode && isAsyncFunction(work)) refuseAsyncWork('is an async function');
}

// A lazy thenable, such as a query builder, starts at its first `then`. That must be in the block.
function startIfThenable(result: unknown): unknown {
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
