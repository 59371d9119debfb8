import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Broadcaster } from '../broadcasters/broadcaster';
import type { Subscription } from '../subscription/subscription';
import type { SubscriptionList } from '../subscription/subscription-list';
import { check, FUNCTION } from '../support/check';
import { asyncHooks } from '../support/runtime';
import { shared } from '../support/shared';
import { isThenable } from '../support/values';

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

/** A scope's place in an async context. Contexts can outlive the block, so it is emptied at the end. */
export interface Frame {
  scope?: Scope | undefined;
}

interface Context {
  /** The scopes in force anywhere in the process. At 0, broadcasts skip the look-up. */
  active: number;
  /** The frames around the whole process. Where there is no storage, a block's frame is one while it runs. */
  readonly frames: Set<Frame>;
  readonly storage: AsyncLocalStorage<Frame[]> | undefined;
}

// A storage starts no async hook until its first `run`.
export const context = shared<Context>('context', { active: 0, frames: new Set(), storage: asyncHooks && new asyncHooks.AsyncLocalStorage() });

const openFrames = (): Frame[] => (context.storage?.getStore() ?? []).filter((frame) => frame.scope);

/** The scopes in force here, outermost first. */
export const currentScopes = (): Scope[] => (context.active ? [...context.frames, ...openFrames()].map((frame) => frame.scope!) : []);

/** Ends a frame that was counted in `context.active`. */
export const leave = (frame: Frame): void => {
  frame.scope = undefined;
  context.frames.delete(frame);
  // On Node 20 and 22 an enabled storage slows every promise in the process.
  if (!--context.active) context.storage?.disable();
};

const enter = (frame: Frame, block: () => unknown): unknown => {
  const { storage, frames } = context;
  const run = (): unknown => {
    const result = block();
    if (!isThenable(result)) return result;
    // A lazy thenable, such as a query builder, starts its work when adopted: do that inside.
    if (storage) return Promise.resolve(result);
    throw new Error('The block returned a promise, but this runtime has no AsyncLocalStorage to follow it with. Use a synchronous block.');
  };
  if (storage) return storage.run([...openFrames(), frame], run);
  frames.add(frame);
  return run();
};

/** Runs the block in the scope. `onEnd` is called outside it, once the block returned, threw or settled. */
export const runInScope = <T>(scope: Scope, block: () => T, onEnd?: (succeeded: boolean) => void): T => {
  const frame: Frame = { scope };
  const end = (succeeded: boolean) => (outcome: unknown): unknown => {
    leave(frame);
    onEnd?.(succeeded);
    if (succeeded) return outcome;
    throw outcome;
  };

  context.active++;
  let result;
  try {
    check('The block', block, FUNCTION);
    result = enter(frame, block);
  } catch (error) {
    end(false)(error);
  }
  return (isThenable(result) ? result.then(end(true), end(false)) : end(true)(result)) as T;
};
