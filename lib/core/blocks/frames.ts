import type { AsyncLocalStorage } from 'node:async_hooks';
import { asyncHooks } from '../util/runtime';
import type { Block } from './blocks';

/** The list of blocks when there are none. Callers compare with it by identity, which is quickest. */
export const NO_BLOCKS: readonly Block[] = [];

const NO_FRAMES: readonly BlockFrame[] = [];

/** One block's entry on the stack. The async context holds the innermost frame. */
export class BlockFrame {
  /** Whether its block has failed, and stays on the stack of the work that it left running. */
  private isRetained = false;
  private cachedBlocks: readonly Block[] | undefined = undefined;

  constructor(
    /** It is `undefined` once the frame has closed. */
    public block: Block | undefined,
    /** The frames around it, outermost first. Some may have closed since. */
    private outer: readonly BlockFrame[],
  ) {}

  /** Makes a frame for a block inside `parent`, which may itself have closed. */
  static open(block: Block, parent: BlockFrame | undefined): BlockFrame {
    return new BlockFrame(block, parent === undefined ? NO_FRAMES : parent.frames());
  }

  /** The frames that still apply, from the outermost to this one. */
  frames(): readonly BlockFrame[] {
    const frames = [...this.outer, this].filter(isOpen);
    if (!frames.some((frame) => frame.isRetained)) return frames;
    // Only the innermost failed block of each class is kept. Otherwise work that schedules its own
    // retry would add a frame at each round, for ever.
    const isHidden = (frame: BlockFrame, index: number): boolean =>
      frames.slice(index + 1).some((inner) => inner.hides(frame));
    return frames.filter((frame, index) => !frame.isRetained || !isHidden(frame, index));
  }

  /** The blocks of the frames that still apply, from the outermost to this one's. */
  blocks(): readonly Block[] {
    if (this.cachedBlocks !== undefined && this.outer.every(isOpen)) return this.cachedBlocks;
    const blocks = this.frames().map((frame) => frame.block!);
    if (this.block !== undefined) this.cachedBlocks = blocks;
    return blocks.length === 0 ? NO_BLOCKS : blocks;
  }

  /** Takes the block off the stack. A timer can keep a frame for long, so it lets go of the block. */
  close(): void {
    this.block = undefined;
    this.forgetEndedFrames();
  }

  /** Leaves a failed block on the stack of its leftover work. */
  retain(): void {
    this.isRetained = true;
    this.forgetEndedFrames();
  }

  private hides(other: BlockFrame): boolean {
    return this.isRetained && this.block!.constructor === other.block!.constructor;
  }

  private forgetEndedFrames(): void {
    this.cachedBlocks = undefined;
    if (this.outer.length > 0) this.outer = this.frames().filter((frame) => frame !== this);
  }
}

function isOpen(frame: BlockFrame): boolean {
  return frame.block !== undefined;
}

/** Keeps the current frame, as well as the runtime allows. */
export interface FrameStorage {
  /** Whether the frame is still there after an `await`, and in a timer. */
  readonly followsAsyncCode: boolean;
  current(): BlockFrame | undefined;
  run<T>(frame: BlockFrame, work: () => T): T;
  /** Called when the last block in the process has closed. */
  onIdle?(): void;
}

/** Makes the storage for this runtime: an `AsyncLocalStorage`, or in a browser a plain variable. */
export function createFrameStorage(): FrameStorage {
  if (!asyncHooks?.AsyncLocalStorage) return createSyncStorage();
  return createAsyncStorage(new asyncHooks.AsyncLocalStorage());
}

function createAsyncStorage(storage: AsyncLocalStorage<BlockFrame>): FrameStorage {
  const canDisable = canBeDisabled(storage);
  return {
    followsAsyncCode: true,
    current: () => storage.getStore(),
    run: (frame, work) => storage.run(frame, work),
    onIdle() {
      // On Node 20 and 22 a storage slows every promise in the process, until it is disabled.
      if (canDisable) storage.disable();
    },
  };
}

function createSyncStorage(): FrameStorage {
  let current: BlockFrame | undefined;
  return {
    followsAsyncCode: false,
    current: () => current,
    run(frame, work) {
      const outer = current;
      current = frame;
      try {
        return work();
      } finally {
        current = outer;
      }
    },
  };
}

// workerd has the method `disable` too, but there it throws.
function canBeDisabled(storage: AsyncLocalStorage<unknown>): boolean {
  try {
    storage.disable();
    return true;
  } catch {
    return false;
  }
}
