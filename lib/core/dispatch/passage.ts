import type { Broadcaster } from '../broadcasters/broadcaster';
import { EMPTY_ROUTE, type Route } from '../subscription/route';
import type { Subscription } from '../subscription/subscription';
import type { Block, Captured, Passage, SeenBroadcast } from './types';

type Fate = 'passed' | 'held' | 'dropped';

const NONE: readonly never[] = [];

/**
 * Takes a broadcast out through its blocks. When one keeps it, only the `immediate` subscriptions
 * have their turn. The others wait until that block sends it on.
 */
export class BlockPassage implements Passage {
  isHeard = false;
  wasHeld = false;
  refusals: readonly unknown[] = NONE;
  captured: readonly Captured[] = NONE;
  original: SeenBroadcast = this;
  /** What the last block that it reached did with it. */
  private fate: Fate = 'passed';
  /** Whether it has reached an independent block, whose success is then the only one it needs. */
  private isIndependent = false;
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
    for (let i = 0; i < blocks.length; i++) {
      const block = blocks[i];
      block.notice?.(this);
      if (block.capture !== undefined) this.captured = [...this.captured, block.capture(this)];
    }
  }

  get standIn(): Broadcaster | undefined {
    for (let i = this.blocks.length - 1; i >= 0; i--) {
      const { standIn } = this.blocks[i];
      if (standIn !== undefined) return standIn;
    }
    return undefined;
  }

  get held(): Route {
    const willBeSent = this.fate === 'held' && !this.blocks.some((block) => block.mutes);
    return willBeSent ? this.waiting : EMPTY_ROUTE;
  }

  get isKept(): boolean {
    return this.fate !== 'passed';
  }

  // A question may be several broadcasts, so it tells `onUnheard` itself.
  get isUnheard(): boolean {
    return !this.isHeard && !this.isKept && !this.isQuestion;
  }

  advance(): Route {
    this.fate = 'passed';
    while (this.blocksAhead > 0 && this.fate === 'passed') {
      this.blocksAhead--;
      const block = this.blocks[this.blocksAhead];
      if (block.receive?.(this)) this.noteHeard();
      this.fate = this.fateAt(block);
      if (block.isIndependent) this.isIndependent = true;
    }
    if (this.fate === 'passed') return this.takeAll();
    if (this.fate === 'held') this.wasHeld = true;
    return this.waiting.some(isImmediate) ? this.take(isImmediate) : EMPTY_ROUTE;
  }

  noteHeard(): void {
    this.isHeard = true;
  }

  refuse(subscription: Subscription, refusal: unknown): void {
    this.waiting = this.waiting.filter((each) => each !== subscription);
    this.refusals = [...this.refusals, refusal];
  }

  splitOff(isChosen: (subscription: Subscription) => boolean): Passage | undefined {
    const chosen = new Set(this.held.filter(isChosen));
    if (chosen.size === 0) return undefined;
    this.noteHeard();
    return this.narrowTo(this.take((subscription) => chosen.has(subscription)));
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
    narrowed.captured = this.captured;
    narrowed.wasHeld = this.wasHeld;
    narrowed.original = this.original;
    return narrowed;
  }

  private fateAt(block: Block): Fate {
    if (this.isQuestion) return 'passed';
    if (block.mutes) return 'dropped';
    if (this.isIndependent) return 'passed';
    if (block.drops) return 'dropped';
    return block.hold?.(this) ? 'held' : 'passed';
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
