import type { Broadcaster } from '../broadcasters/broadcaster';
import { NO_SUBSCRIPTIONS, type SubscriptionList } from '../subscriptions/route';
import type { Subscription } from '../subscriptions/subscription';
import type { Block, CapturedContext, Passage, SeenBroadcast } from './types';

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
  captured: readonly CapturedContext[] = NONE;
  original: SeenBroadcast = this;
  /** What the last block that it reached did with it. */
  private fate: Fate = 'passed';
  /** Whether it has reached an independent block, whose success is then the only one it needs. */
  private isIndependent = false;
  /** The subscriptions that have yet to have their turn. */
  private waiting: SubscriptionList;
  /** How many of the blocks, counted from the outermost, it has yet to reach. */
  private blocksAhead: number;

  constructor(
    readonly publisher: object,
    readonly event: string,
    readonly args: readonly unknown[],
    readonly route: SubscriptionList,
    private readonly blocks: readonly Block[],
    readonly isHook = false,
  ) {
    this.waiting = route;
    this.blocksAhead = blocks.length;
    for (let i = 0; i < blocks.length; i++) {
      const block = blocks[i];
      block.onBroadcast?.(this);
      if (block.captureContext !== undefined) {
        this.captured = [...this.captured, block.captureContext(this)];
      }
    }
  }

  get broadcasterOverride(): Broadcaster | undefined {
    for (let i = this.blocks.length - 1; i >= 0; i--) {
      const { broadcasterOverride } = this.blocks[i];
      if (broadcasterOverride !== undefined) return broadcasterOverride;
    }
    return undefined;
  }

  get held(): SubscriptionList {
    const willBeSent = this.fate === 'held' && !this.blocks.some((block) => block.mutes);
    return willBeSent ? this.waiting : NO_SUBSCRIPTIONS;
  }

  get isHeldOrDropped(): boolean {
    return this.fate !== 'passed';
  }

  // A question may be several broadcasts, so it tells `onUnheard` itself.
  get isUnheard(): boolean {
    return !this.isHeard && !this.isHeldOrDropped && !this.isHook;
  }

  advance(): SubscriptionList {
    this.fate = 'passed';
    while (this.blocksAhead > 0 && this.fate === 'passed') {
      this.blocksAhead--;
      const block = this.blocks[this.blocksAhead];
      if (block.onArrival?.(this)) this.noteHeard();
      this.fate = this.fateAt(block);
      if (block.isIndependent) this.isIndependent = true;
    }
    if (this.fate === 'passed') return this.takeAll();
    if (this.fate === 'held') this.wasHeld = true;
    return this.waiting.some(isImmediate) ? this.take(isImmediate) : NO_SUBSCRIPTIONS;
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

  narrowTo(route: SubscriptionList): Passage {
    const { publisher, event, args, broadcasterOverride } = this;
    const narrowed = new BlockPassage(publisher, event, args, route, [{ broadcasterOverride }]);
    narrowed.isHeard = true;
    narrowed.captured = this.captured;
    narrowed.wasHeld = this.wasHeld;
    narrowed.original = this.original;
    return narrowed;
  }

  private fateAt(block: Block): Fate {
    if (this.isHook) return 'passed';
    if (block.mutes) return 'dropped';
    if (this.isIndependent) return 'passed';
    if (block.drops) return 'dropped';
    return block.hold?.(this) ? 'held' : 'passed';
  }

  /** Takes some of the waiting subscriptions, to have their turn before the others. */
  private take(isDue: (subscription: Subscription) => boolean): SubscriptionList {
    const due = this.waiting.filter(isDue);
    this.waiting = this.waiting.filter((subscription) => !isDue(subscription));
    return due;
  }

  private takeAll(): SubscriptionList {
    const due = this.waiting;
    this.waiting = NO_SUBSCRIPTIONS;
    return due;
  }
}

function isImmediate(subscription: Subscription): boolean {
  return subscription.options.immediate;
}
