import type { Broadcaster } from '../broadcasters/broadcaster';
import type { SubscriptionList } from '../subscriptions/route';
import type { Subscription } from '../subscriptions/subscription';
import type { SubscriptionSet } from '../subscriptions/subscriptions';

/** What a delivery needs to know of its broadcast. */
export interface Message {
  readonly publisher: object;
  readonly event: string;
  readonly args: readonly unknown[];
  /** `undefined` for a broadcast that has no blocks to pass. */
  readonly passage: Passage | undefined;
  /** For a `batch` subscription: the entries gathered for it, in place of this message's one. */
  readonly batch?: unknown[];
  /** Tells an error that only passed through the listener, and so is not for `onError`. */
  readonly passesThrough?: (error: unknown) => boolean;
}

/**
 * Gives one subscription its turn at a message, and returns the listener's result, `SKIPPED` or
 * `NO_ANSWER`. `awaits` says whether the caller will wait for a promise, and so get its error.
 */
export type DeliverFn = (subscription: Subscription, message: Message, awaits: boolean) => unknown;

/** A broadcast as a block sees it. It is the same object at each sight. */
export interface SeenBroadcast {
  readonly publisher: object;
  readonly event: string;
  readonly args: readonly unknown[];
  /** Whether a hook made it. No block holds or mutes those. */
  readonly isHook: boolean;
  /** Whether a listener or a block has heard it so far. */
  readonly isHeard: boolean;
  /** Whether a block holds it, or has dropped it. */
  readonly isHeldOrDropped: boolean;
}

/** Some of the async context in which a broadcast was made, such as its span or its tenant. */
export interface CapturedContext {
  /** Runs the work in that context again. */
  run<T>(work: () => T): T;
  /** Broadcasts whose values differ are delivered in separate batches. */
  readonly values?: readonly unknown[];
}

/** A broadcast on its way out through the blocks that it was made in. See passage.ts. */
export interface Passage extends SeenBroadcast {
  readonly route: SubscriptionList;
  /** What its blocks noticed: itself, or the passage that it was narrowed from. */
  readonly original: SeenBroadcast;
  /** The stand-in of the innermost block that has one. */
  readonly broadcasterOverride: Broadcaster | undefined;
  /** What its blocks captured as it was made. Each of its turns is given within that. */
  readonly captured: readonly CapturedContext[];
  /** Whether `onUnheard` is to be told now. */
  readonly isUnheard: boolean;
  /** The subscriptions that a block holds it for, unless one further out will keep it for good. */
  readonly held: SubscriptionList;
  /** Whether a block has ever held it. */
  readonly wasHeld: boolean;
  /** The errors with which broadcasters refused it while it was held. */
  readonly refusals: readonly unknown[];
  /** Moves outwards until a block keeps it, and returns the subscriptions whose turn it is now. */
  advance(): SubscriptionList;
  noteHeard(): void;
  /** Makes a waiting subscription miss the broadcast, because its broadcaster refused it. */
  refuse(subscription: Subscription, refusal: unknown): void;
  /** Takes some of the subscriptions that it is held for, as a broadcast of their own. */
  splitOff(isChosen: (subscription: Subscription) => boolean): Passage | undefined;
  /** After `STOP` or an error, makes the subscriptions that come later miss the broadcast. */
  endAt(subscription: Subscription): void;
  /** The same broadcast, heard and past its blocks, for these subscriptions alone. */
  narrowTo(route: SubscriptionList): Passage;
}

/** What a block of the test kit or the listener tools does to the broadcasts made within it. */
export interface Observer {
  /** Takes the place of the broadcaster of every subscription that picked one. */
  readonly broadcasterOverride?: Broadcaster;
  /** Whether global and class listeners miss them. */
  readonly hidesGlobalListeners?: boolean;
  /** Called as a broadcast is made, with its caller still on the stack. */
  onBroadcast?(broadcast: SeenBroadcast): void;
  /** Called then too, for what its listeners are to see wherever they are called. */
  captureContext?(broadcast: SeenBroadcast): CapturedContext;
  /** Called once no block further in keeps it. Returns true if that counts as being heard. */
  onArrival?(broadcast: SeenBroadcast): boolean | void;
}

/** What any block does to the broadcasts made within it. */
export interface Block extends Observer {
  /** Its temporary listeners. */
  readonly subscriptions?: SubscriptionSet;
  /** Whether it keeps broadcasts for good. */
  readonly mutes?: boolean;
  /** The same for a block that held them and failed. An independent one gets its own past that. */
  readonly drops?: boolean;
  /** Whether what it lets pass is past all blocks that hold or drop. */
  readonly isIndependent?: boolean;
  /** Whether it is around the release of an independent block. */
  readonly isIndependentRelease?: boolean;
  /** Keeps a broadcast, to send it on later or never. Returns false to let it pass. */
  hold?(passage: Passage): boolean;
  /** Called when `drain` is called within it. */
  onDrain?(): void;
}
