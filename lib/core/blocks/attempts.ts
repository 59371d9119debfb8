import { currentBlocks, openBlock } from '../dispatch/open-blocks';
import type { Block, Passage, SeenBroadcast } from '../dispatch/types';
import { describe } from '../support/describe';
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

/**
 * `deferred`, for work that may be tried several times and that delivers to some listeners before
 * it ends. To begin an attempt fails the one before. The last one shares the fate of the block.
 */
export function deferredInAttempts<T>(work: (begin: () => Attempt) => Promise<T>): Promise<T> {
  const block = new RetriedBlock({});
  return runDeferred(block, () => work(() => block.beginAttempt()));
}

/** The attempts that the running code is part of, innermost first. Failed ones are among them. */
export function currentAttempts(): Attempt[] {
  const blocks = currentBlocks();
  const lastRelease = blocks.findLastIndex((block) => block.isIndependentRelease);
  const attempts = blocks.slice(lastRelease + 1).filter((block) => block instanceof AttemptBlock);
  return attempts.reverse();
}

class RetriedBlock extends DeferredBlock {
  private attempt: AttemptBlock | undefined = undefined;

  beginAttempt(): Attempt {
    if (this.attempt !== undefined) {
      this.attempt.end(false);
      this.held = [];
    }
    this.attempt = new AttemptBlock(this);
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
  private readonly opened = openBlock(this);

  constructor(private readonly holder: RetriedBlock) {}

  get hasFailed(): boolean {
    return this.state === 'failed';
  }

  get drops(): boolean {
    return this.hasFailed;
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

  notice({ event, isQuestion }: SeenBroadcast): void {
    if (!this.hasFailed || isQuestion || currentAttempts()[0] !== this) return;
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
