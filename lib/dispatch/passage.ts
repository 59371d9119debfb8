import type { Broadcaster } from '../broadcasters/broadcaster';
import { EMPTY_ROUTE, type Route } from '../subscription/route';
import type { Subscription } from '../subscription/subscription';
import type { Block, Passage } from './types';

/**
 * Takes a broadcast out through its blocks. When one keeps it, only the `immediate` subscriptions
 * have their turn. The others wait until that block sends it on.
 */
export class BlockPassage implements Passage {
  isHeard = false;
  /** Whether the last block that it reached held or muted it. */
  private isKept = false;
  /** The subscriptions that have yet to have their turn. */
  private waiting: Route;
  /** How many of the blocks, counted from the outermost, it has yet to reach. */
  private blocksAhead: number;

  constructor(
    readonly publisher: object,
    readonly event: string,
    readonly args: readonly unknown[],
    readonly route: Route,
    private readonly blocks: readonly Block[],
    readonly isQuestion = false,
  ) {
    this.waiting = route;
    this.blocksAhead = blocks.length;
    for (let i = 0; i < blocks.length; i++) blocks[i].notice?.(this);
  }

  get standIn(): Broadcaster | undefined {
    return this.blocks.filter((block) => block.standIn).at(-1)?.standIn;
  }

  // A question may be several broadcasts, so it tells `onUnheard` itself.
  get isUnheard(): boolean {
    return !this.isHeard && !this.isKept && !this.isQuestion;
  }

  advance(): Route {
    this.isKept = false;
    while (this.blocksAhead > 0 && !this.isKept) {
      this.blocksAhead--;
      const block = this.blocks[this.blocksAhead];
      if (block.receive?.(this)) this.noteHeard();
      this.isKept = this.isKeptBy(block);
    }
    if (!this.isKept) return this.takeAll();
    return this.waiting.some(isImmediate) ? this.take(isImmediate) : EMPTY_ROUTE;
  }

  noteHeard(): void {
    this.isHeard = true;
  }

  endAt(subscription: Subscription): void {
    this.noteHeard();
    if (this.waiting.length === 0) return;
    const earlier = new Set(this.route.slice(0, this.route.indexOf(subscription)));
    this.waiting = this.waiting.filter((each) => earlier.has(each));
  }

  narrowTo(route: Route): Passage {
    const { publisher, event, args, standIn } = this;
    const narrowed = new BlockPassage(publisher, event, args, route, [{ standIn }]);
    narrowed.isHeard = true;
    return narrowed;
  }

  private isKeptBy(block: Block): boolean {
    if (this.isQuestion) return false;
    if (block.mutes) return true;
    return block.hold?.(this) ?? false;
  }

  /** Takes some of the waiting subscriptions, to have their turn before the others. */
  private take(isDue: (subscription: Subscription) => boolean): Route {
    const due = this.waiting.filter(isDue);
    this.waiting = this.waiting.filter((subscription) => !isDue(subscription));
    return due;
  }

  private takeAll(): Route {
    const due = this.waiting;
    this.waiting = EMPTY_ROUTE;
    return due;
  }
}

function isImmediate(subscription: Subscription): boolean {
  return subscription.options.immediate;
}
