import type { Broadcaster } from '../broadcasters/broadcaster';
import type { Subscription } from '../subscription/subscription';
import type { SubscriptionList } from '../subscription/subscription-list';

/** A broadcast, with what the code that sends it wants of each delivery. */
export interface Call {
  readonly publisher: object;
  readonly event: string;
  readonly args: unknown[];
  /** Whether the sender waits for a promise, and so receives its rejection. */
  awaits?: boolean;
  /** Tells an error that only passed through the listener, and so is not for `onError`. */
  owns?(error: unknown): boolean;
  /** Takes an entry for a `batch` subscription, in place of a delivery. */
  gather?(subscription: Subscription, entry: unknown): void;
  /** The entries that were gathered. */
  batch?: unknown[];
}

/** A broadcast on its way out through the scopes that it was made in. */
export interface Message extends Call {
  readonly subscriptions: readonly Subscription[];
  /** The scopes that it has yet to pass, the next one last. */
  readonly ahead: Scope[];
  /** Set for hooks, which are never held or muted. */
  readonly urgent?: boolean;
  /** Whether its `immediate` subscriptions have had their turn. */
  held?: boolean;
  heard?: boolean;
  /** The subscription that ended it, by `STOP` or an error. */
  endedBy?: Subscription;
}

/** What a block does to the broadcasts made within it. */
export interface Scope {
  /** Temporary listeners. */
  readonly list?: SubscriptionList;
  /** Stands in for the broadcaster of every subscription that chose one. */
  readonly broadcaster?: Broadcaster;
  /** Called as the broadcast is made, with its caller still on the stack. */
  notice?(message: Message): void;
  /** Called when no scope further in keeps the message any more. Returns true to keep it here. */
  receive?(message: Message): unknown;
}
