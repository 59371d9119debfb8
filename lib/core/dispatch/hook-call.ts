import { checkEvent } from '../conventions/events';
import { SKIPPED } from '../conventions/results';
import { currentBlocks } from '../blocks/stack';
import type { Subscription } from '../subscriptions/subscription';
import { reportUnheard, resume, resumeAsync } from './broadcast';
import { deliver } from './deliver';
import { subscriptionsFor } from './lookup';
import { toMessage, type DeliverFn } from './message';
import { PendingBroadcast } from './pending-broadcast';
import { bindDepth, bindNextDepth } from './recursion-guard';

// A hook, such as `collect` or `first`, is a broadcast whose caller gets the listeners' results.

/** One subscription, as a hook sees it. A call gives a result, `SKIPPED` or `NO_RESULT`. */
export interface HookListener {
  readonly event: string;
  /** Whether the listener gets an envelope or a batch, in place of the arguments. */
  readonly wrapsArguments: boolean;
  /** Whether the listener's result is ignored, as it is with the option `async`. */
  readonly ignoresResult: boolean;
  /** Calls the listener, if it hears the event. */
  call(args: readonly unknown[]): unknown;
  /** Calls a listener that runs the later ones itself, whose errors must not go to its `onError`. */
  callAround(args: readonly unknown[], skipsOnError: (error: unknown) => boolean): unknown;
  /** Visits the listeners that come after this one. Returns true if one of them stopped the hook. */
  visitRest(visit: VisitListener): boolean;
}

/** What a hook does with one listener. It returns what the call gave, or `STOP` to end the hook. */
export type VisitListener = (listener: HookListener) => unknown;

/** Finds the subscriptions for a hook's events. Only the first event must be a declared one. */
export function startHook(
  publisher: object,
  events: readonly string[],
  args: readonly unknown[],
): HookCall {
  checkEvent(events[0], publisher.constructor);
  const blocks = currentBlocks();
  const broadcasts = events.map((event) => {
    const subscriptions = subscriptionsFor(publisher, event, blocks);
    return new PendingBroadcast(publisher, event, args, subscriptions, blocks, true);
  });
  return new HookCall(broadcasts);
}

/**
 * One call of a hook, which is never held or muted. It may have several events, which are broadcast
 * one after another. A subscription is then called for one of them at most.
 */
export class HookCall {
  private readonly called = new Set<Subscription>();
  private readonly atDepth = bindDepth();

  constructor(private readonly broadcasts: readonly PendingBroadcast[]) {}

  /** Visits each listener in order. Returns true if one of them stopped the hook. */
  forEach(visit: VisitListener): boolean {
    for (const pending of this.broadcasts) {
      if (resume(pending, this.visitOnce(pending, visit))) return true;
    }
    return false;
  }

  /** Visits each listener in order, and awaits each. Resolves with true if one stopped the hook. */
  async forEachAsync(visit: VisitListener): Promise<boolean> {
    for (const pending of this.broadcasts) {
      const deliverFn = this.visitOnce(pending, visit);
      if (await this.atDepth(() => resumeAsync(pending, deliverFn))) return true;
    }
    return false;
  }

  /** Calls `onUnheard` if no listener was called, and returns what that returns. */
  finish(): unknown {
    if (this.broadcasts.some((pending) => pending.isHeard)) return undefined;
    const [first] = this.broadcasts;
    const atNextDepth = this.atDepth(() => bindNextDepth(first.event));
    return atNextDepth(() => reportUnheard(toMessage(first)));
  }

  private visitOnce(pending: PendingBroadcast, visit: VisitListener): DeliverFn {
    return (subscription, _message, awaits) => {
      if (this.called.has(subscription)) return SKIPPED;
      const result = visit(this.toHookListener(pending, subscription, awaits));
      if (result !== SKIPPED) this.called.add(subscription);
      return result;
    };
  }

  private toHookListener(
    pending: PendingBroadcast,
    subscription: Subscription,
    awaits: boolean,
  ): HookListener {
    const { publisher, event } = pending;
    return {
      event,
      wrapsArguments: subscription.options.wrapsArguments,
      ignoresResult: subscription.options.ignoresResult,
      call: (args) => deliver(subscription, { publisher, event, args, pending }, awaits),
      // It counts as awaited, because the caller of `around` gets the promise, and so its error.
      callAround: (args, skipsOnError) =>
        deliver(subscription, { publisher, event, args, pending, skipsOnError }, true),
      visitRest: (visit) => this.visitAfter(pending, subscription, visit),
    };
  }

  private visitAfter(
    pending: PendingBroadcast,
    subscription: Subscription,
    visit: VisitListener,
  ): boolean {
    const { subscriptions } = pending;
    const rest = pending.copyFor(subscriptions.slice(subscriptions.indexOf(subscription) + 1));
    const deliverFn: DeliverFn = (later) => visit(this.toHookListener(rest, later, false));
    // The later listeners are part of this hook, so they don't count as a nested broadcast.
    return this.atDepth(() => resume(rest, deliverFn));
  }
}
