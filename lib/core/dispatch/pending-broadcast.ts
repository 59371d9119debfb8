import type { Broadcaster } from '../broadcasters/broadcaster';
import {
  isMuted,
  isObserver,
  isScope,
  type Block,
  type BroadcastInfo,
  type CapturedContext,
  type Scope,
} from '../blocks/blocks';
import type { Subscription } from '../subscriptions/subscription';
import { NO_SUBSCRIPTIONS, type SubscriptionList } from '../subscriptions/subscription-list';

const NONE: readonly never[] = [];

/**
 * A broadcast that was made inside blocks. It moves out through them, from the innermost to the
 * outermost. If a scope holds or drops it, only its `immediate` subscriptions are delivered to. The
 * others wait until that scope calls `resume`.
 */
export class PendingBroadcast implements BroadcastInfo {
  isHeard = false;
  /** Whether a scope has ever held it. */
  wasHeld = false;
  /** The errors with which broadcasters refused it while it was held. */
  validationErrors: readonly unknown[] = NONE;
  /** The contexts that observers captured as it was made. Its listeners run inside them. */
  contexts: readonly CapturedContext[] = NONE;
  /** The broadcast that observers were shown: this one, or the one that it is a copy of. */
  original: PendingBroadcast = this;
  /** What the last scope that it reached did with it. */
  private state: 'pass' | 'hold' | 'drop' = 'pass';
  /** Once this is true, only `muted` can stop it further out. */
  private hasReachedIndependentScope = false;
  /** The subscriptions that it has not yet been delivered to. */
  private waiting: SubscriptionList;
  /** How many of its blocks, counted from the outermost, it has yet to reach. */
  private blocksAhead: number;

  constructor(
    readonly publisher: object,
    readonly event: string,
    /** They aren't copied, so a listener or a job sees any change that is made while it is held. */
    readonly args: readonly unknown[],
    /** All the subscriptions that it may reach, as they were when it was made. */
    readonly subscriptions: SubscriptionList,
    private readonly blocks: readonly Block[],
    readonly isHook = false,
  ) {
    this.waiting = subscriptions;
    this.blocksAhead = blocks.length;
    for (let i = 0; i < blocks.length; i++) this.announceTo(blocks[i]);
  }

  /** The broadcaster that `fakeAsync` or `inlineAsync` puts in place of a subscription's own. */
  get broadcasterOverride(): Broadcaster | undefined {
    for (let i = this.blocks.length - 1; i >= 0; i--) {
      const block = this.blocks[i];
      if (isObserver(block) && block.broadcasterOverride) return block.broadcasterOverride;
    }
    return undefined;
  }

  /** The subscriptions that it is held for. There are none if `muted` will drop it further out. */
  get heldSubscriptions(): SubscriptionList {
    const willBeSent = this.state === 'hold' && !this.blocks.some(isMuted);
    return willBeSent ? this.waiting : NO_SUBSCRIPTIONS;
  }

  get isHeldOrDropped(): boolean {
    return this.state !== 'pass';
  }

  /** Whether to call `onUnheard` now. A hook may make several broadcasts, so it calls that itself. */
  get isUnheard(): boolean {
    return !this.isHeard && !this.isHeldOrDropped && !this.isHook;
  }

  /** Moves outwards until a scope stops it, and returns the subscriptions to deliver to now. */
  advance(): SubscriptionList {
    this.state = 'pass';
    while (this.blocksAhead > 0 && this.state === 'pass') {
      this.blocksAhead--;
      const block = this.blocks[this.blocksAhead];
      if (isScope(block)) this.applyScope(block);
      else if (block.onArrival?.(this)) this.isHeard = true;
    }
    if (this.state === 'pass') return this.takeAll();
    return this.waiting.some(isImmediate) ? this.take(isImmediate) : NO_SUBSCRIPTIONS;
  }

  /** Runs the work inside the captured contexts. */
  runInContext<T>(work: () => T): T {
    const { contexts } = this;
    const runFrom = (index: number): T =>
      index < contexts.length ? contexts[index].run(() => runFrom(index + 1)) : work();
    return runFrom(0);
  }

  /** Makes a waiting subscription miss the broadcast, because its broadcaster has refused it. */
  skipInvalid(subscription: Subscription, error: unknown): void {
    this.waiting = this.waiting.filter((each) => each !== subscription);
    this.validationErrors = [...this.validationErrors, error];
  }

  /** After `STOP` or an error, makes the subscriptions that come later miss the broadcast. */
  stopAt(subscription: Subscription): void {
    this.isHeard = true;
    if (this.waiting.length === 0) return;
    const earlier = new Set(this.subscriptions.slice(0, this.subscriptions.indexOf(subscription)));
    this.waiting = this.waiting.filter((each) => earlier.has(each));
  }

  /** Moves some of the subscriptions that it is held for to a copy. It is `undefined` for none. */
  splitOff(isChosen: (subscription: Subscription) => boolean): PendingBroadcast | undefined {
    const chosen = new Set(this.heldSubscriptions.filter(isChosen));
    if (chosen.size === 0) return undefined;
    this.isHeard = true;
    return this.copyFor(this.take((subscription) => chosen.has(subscription)));
  }

  /** Makes a copy for these subscriptions alone, which no scope holds and no observer sees. */
  copyFor(subscriptions: SubscriptionList): PendingBroadcast {
    const { publisher, event, args, broadcasterOverride } = this;
    const blocks = [{ broadcasterOverride }];
    const copy = new PendingBroadcast(publisher, event, args, subscriptions, blocks);
    copy.isHeard = true;
    copy.contexts = this.contexts;
    copy.wasHeld = this.wasHeld;
    copy.original = this.original;
    return copy;
  }

  private announceTo(block: Block): void {
    if (isScope(block)) {
      if (!this.isHook) block.checkCanBroadcast?.(this.event);
      return;
    }
    block.onBroadcast?.(this);
    if (block.captureContext) this.contexts = [...this.contexts, block.captureContext(this)];
  }

  /** Lets a scope that the broadcast has reached pass, hold or drop it. */
  private applyScope(scope: Scope): void {
    if (this.isHook) return;
    const { action } = scope;
    if (action === 'mute') this.state = 'drop';
    else if (!this.hasReachedIndependentScope) this.state = action;

    if (this.state === 'hold') {
      this.wasHeld = true;
      scope.hold!(this);
    }
    if (scope.isIndependent) this.hasReachedIndependentScope = true;
  }

  /** Removes some of the waiting subscriptions, and returns them. */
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
