import { currentBlocks, currentSlot, openBlock, type OpenBlock } from '../dispatch/open-blocks';
import type { Slot } from '../dispatch/slot';
import type { Block, Passage, SeenBroadcast } from '../dispatch/types';
import { describe } from '../util/describe';
import { DeferredBlock, runDeferred } from './deferred';
import { releaseEarly, type IsEarly } from './early-release';

/** One try at the work of a `deferredInAttempts` block. */
export interface Attempt {
  readonly hasFailed: boolean;
  /** The errors with which broadcasters refused the broadcasts that are held for it. */
  readonly refusals: readonly unknown[];
  /** Runs work within the attempt. If that rejects, the attempt has failed. */
  run<T>(work: () => Promise<T>): Promise<T>;
  /** Makes the chosen deliveries now. It rejects at the first error, which no `onError` gets. */
  releaseEarly(isEarly: IsEarly): Promise<void>;
}

/** A `deferredInAttempts` block, as its work sees it. */
export interface Retried {
  /** It may be changed until the block ends. */
  isIndependent: boolean;
  /** The broadcasts that it holds. */
  readonly held: readonly Pick<Passage, 'held'>[];
  /** To begin an attempt fails the one before. The last one shares the fate of the block. */
  beginAttempt(): Attempt;
}

/**
 * `deferred`, for work that may be tried several times and that delivers to some listeners before
 * it ends.
 */
export function deferredInAttempts<T>(work: (block: Retried) => Promise<T>): Promise<T> {
  const block = new RetriedBlock({});
  return runDeferred(block, () => {
    block.slot = currentSlot();
    return work(block);
  });
}

/**
 * The attempts that the running code is part of, innermost first. Failed ones are among them. With
 * `within`, only those inside the innermost block of that kind count.
 */
export function currentAttempts(within?: 'isIndependent' | 'isIndependentRelease'): Attempt[] {
  const blocks = currentBlocks();
  const boundary = blocks.findLastIndex((block) => within !== undefined && block[within]);
  const attempts = blocks.slice(boundary + 1).filter((block) => block instanceof AttemptBlock);
  return attempts.reverse();
}

class RetriedBlock extends DeferredBlock implements Retried {
  slot: Slot | undefined = undefined;
  private attempt: AttemptBlock | undefined = undefined;

  beginAttempt(): Attempt {
    if (this.attempt !== undefined) {
      this.attempt.end(false);
      this.held = [];
    }
    // A pool with callbacks may begin the attempt in the async context of another request.
    const outer = currentBlocks().includes(this) ? currentSlot() : this.slot;
    this.attempt = new AttemptBlock(this, outer);
    return this.attempt;
  }

  override onClose(succeeded: boolean): void {
    super.onClose(succeeded);
    this.attempt?.end(succeeded);
  }
}

/** Its broadcasts are held by the retried block. Once it has failed, it lets none through. */
class AttemptBlock implements Attempt, Block {
  private state: 'open' | 'succeeded' | 'failed' = 'open';
  /** What its failure must undo. */
  private readonly undos: (() => void)[] = [];
  private readonly opened: OpenBlock;

  constructor(
    private readonly holder: RetriedBlock,
    outer: Slot | undefined,
  ) {
    this.opened = openBlock(this, outer);
  }

  get hasFailed(): boolean {
    return this.state === 'failed';
  }

  // The listeners of an independent block within answer what was committed, whatever failed here.
  get drops(): boolean {
    return this.hasFailed && currentAttempts('isIndependentRelease').includes(this);
  }

  get refusals(): readonly unknown[] {
    return this.holder.held.flatMap((passage) => passage.refusals);
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await this.opened.run(work);
    } catch (error) {
      this.end(false);
      throw error;
    }
  }

  releaseEarly(isEarly: IsEarly): Promise<void> {
    return releaseEarly(this.holder.held, isEarly, this.undos);
  }

  onBroadcast({ event, isHook }: SeenBroadcast): void {
    if (!this.hasFailed || isHook) return;
    if (currentAttempts('isIndependentRelease')[0] !== this) return;
    throw new Error(
      `${describe(event)} was broadcast by the leftover work of a transaction that has rolled ` +
        'back, so no listener hears it. Await all work before the transaction ends.',
    );
  }

  hold(passage: Passage): boolean {
    return this.holder.hold(passage);
  }

  /** Only the first call counts. */
  end(succeeded: boolean): void {
    if (this.state !== 'open') return;
    this.state = succeeded ? 'succeeded' : 'failed';
    this.opened.end(succeeded);
    if (!succeeded) this.undos.forEach((undo) => undo());
  }
}
