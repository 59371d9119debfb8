import type { Broadcaster } from '../broadcasters/broadcaster';
import type { SubscriptionSet } from '../subscriptions/subscription-set';

// A call such as `deferred(work)` or `record(work)` opens a block, which lasts until the work ends.
// The open blocks form a stack in the async context, and apply to every broadcast made inside them.

/** An open block is one of two kinds: a scope can stop broadcasts, and an observer can't. */
export type Block = Scope | Observer;

/** The part of a `PendingBroadcast` that blocks may read. */
export interface BroadcastInfo {
  readonly publisher: object;
  readonly event: string;
  readonly args: readonly unknown[];
  /** Whether a hook such as `collect` made it. Its caller needs results, so no scope stops it. */
  readonly isHook: boolean;
  /** Whether a listener or an observer has heard it so far. */
  readonly isHeard: boolean;
  /** Whether a scope has stopped it, for now or for good. */
  readonly isHeldOrDropped: boolean;
}

/** Decides whether the broadcasts made inside it are delivered now, later or never. */
export interface Scope {
  /**
   * What the scope does with a broadcast that reaches it now. Both `'drop'` and `'mute'` discard the
   * broadcast. An independent scope's broadcasts get past `'drop'`, but not past `'mute'`.
   */
  readonly action: 'pass' | 'hold' | 'drop' | 'mute';
  /** If true, the broadcasts that this scope releases skip the outer scopes, except muting ones. */
  readonly isIndependent?: boolean;
  /** If true, the code inside it is not part of any transaction further out. */
  readonly hidesOuterTransactions?: boolean;
  /** Takes a broadcast while `action` is `'hold'`, to send it on later or never. */
  hold?(broadcast: BroadcastInfo): void;
  /** Throws if nothing may be broadcast inside it any more. */
  checkCanBroadcast?(event: string): void;
}

/** Watches the broadcasts made inside it, or changes who hears them. It never delays one. */
export interface Observer {
  /** Listeners that hear every publisher inside it. */
  readonly temporaryListeners?: SubscriptionSet;
  /** If true, global and class listeners miss the broadcasts. */
  readonly hidesGlobalListeners?: boolean;
  /** Replaces the broadcaster of every subscription that has chosen one. */
  readonly broadcasterOverride?: Broadcaster;
  /** Called as a broadcast is made, with its caller still on the stack. */
  onBroadcast?(broadcast: BroadcastInfo): void;
  /** Called as a broadcast is made, to save the context in which its listeners are to run. */
  captureContext?(broadcast: BroadcastInfo): CapturedContext;
  /** Called once the scopes inside it have let a broadcast through. True means it was heard. */
  onArrival?(broadcast: BroadcastInfo): boolean | void;
  /** Called when `drain` is called inside it. */
  onDrain?(): void;
}

/** Some of the async context in which a broadcast was made, such as its span or its tenant. */
export interface CapturedContext {
  /** Runs the work in that context again. */
  run<T>(work: () => T): T;
  /** Broadcasts whose values differ are delivered in separate batches. */
  readonly values?: readonly unknown[];
}

/** Tells a scope from an observer. */
export function isScope(block: Block): block is Scope {
  return 'action' in block;
}

/** Tells an observer from a scope. */
export function isObserver(block: Block): block is Observer {
  return !isScope(block);
}

/** Whether the block is that of `muted`. */
export function isMuted(block: Block): boolean {
  return isScope(block) && block.action === 'mute';
}
