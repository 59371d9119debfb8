import { checkEvent } from '../conventions/events';
import { SKIPPED } from '../conventions/results';
import type { Subscription } from '../subscriptions/subscription';
import { reportUnheard, sendOn, sendOnAsync } from './broadcast';
import { deliver } from './delivery';
import { bookmark, descendAsync } from './nesting';
import { currentBlocks } from './open-blocks';
import { BlockPassage } from './passage';
import { routeOf } from './routing';
import type { DeliverFn, Passage } from './types';

/** One subscription's turn at a question. A call gives a result, `SKIPPED` or `NO_ANSWER`. */
export interface HookListener {
  readonly event: string;
  /** Whether the listener gets an envelope or a batch, in place of the arguments. */
  readonly wrapsArguments: boolean;
  /** Whether the listener is only told of the event. */
  readonly ignoresResult: boolean;
  /** Calls the listener, if it hears the event. */
  call(args: readonly unknown[]): unknown;
  /** The same for a listener that runs the later ones itself. Their errors pass through it. */
  callAround(args: readonly unknown[], passesThrough: (error: unknown) => boolean): unknown;
  /** Gives the later subscriptions their turns. Tells whether one of them stopped. */
  visitRest(visit: VisitListener): boolean;
}

/** What a hook does with a turn. It returns what the call gave, or `STOP` to end the question. */
export type VisitListener = (turn: HookListener) => unknown;

/** Fixes whom a question may reach. Only the first of its names must be a declared event. */
export function startHook(
  publisher: object,
  events: readonly string[],
  args: readonly unknown[],
): HookCall {
  checkEvent(events[0], publisher.constructor);
  const blocks = currentBlocks();
  const passages = events.map((event) => {
    const route = routeOf(publisher, event, blocks);
    return new BlockPassage(publisher, event, args, route, blocks, true);
  });
  return new HookCall(passages);
}

/**
 * A broadcast that gets answers, and is never held or muted. It may have several names, which are
 * broadcast one after another; a subscription is then called for one of them at most.
 */
export class HookCall {
  private readonly called = new Set<Subscription>();
  private readonly resume = bookmark();

  constructor(private readonly passages: readonly Passage[]) {}

  /** Gives each subscription its turn. Tells whether one of them stopped. */
  forEach(visit: VisitListener): boolean {
    for (const passage of this.passages) {
      const deliverFn = this.onceEach(passage, visit);
      if (sendOn(passage, deliverFn)) return true;
    }
    return false;
  }

  /** `ask`, awaiting each turn. */
  async forEachAsync(visit: VisitListener): Promise<boolean> {
    for (const passage of this.passages) {
      const deliverFn = this.onceEach(passage, visit);
      if (await this.resume(() => sendOnAsync(passage, deliverFn))) return true;
    }
    return false;
  }

  /** Ends the question: tells `onUnheard` if nobody heard it, and returns what that returns. */
  finish(): unknown {
    if (this.passages.some((passage) => passage.isHeard)) return undefined;
    const [first] = this.passages;
    const resumeWithin = this.resume(() => descendAsync(first.event));
    return resumeWithin(() => reportUnheard(first));
  }

  private onceEach(passage: Passage, visit: VisitListener): DeliverFn {
    return (subscription, _message, awaits) => {
      if (this.called.has(subscription)) return SKIPPED;
      const result = visit(this.toTurn(passage, subscription, awaits));
      if (result !== SKIPPED) this.called.add(subscription);
      return result;
    };
  }

  private toTurn(passage: Passage, subscription: Subscription, awaits: boolean): HookListener {
    const { publisher, event } = passage;
    return {
      event,
      wrapsArguments: subscription.options.wrapsArguments,
      ignoresResult: subscription.options.ignoresResult,
      call: (args) => deliver(subscription, { publisher, event, args, passage }, awaits),
      // Whoever called the outermost listener gets its promise, and so its error.
      callAround: (args, passesThrough) =>
        deliver(subscription, { publisher, event, args, passage, passesThrough }, true),
      visitRest: (visit) => this.visitAfter(passage, subscription, visit),
    };
  }

  private visitAfter(passage: Passage, subscription: Subscription, visit: VisitListener): boolean {
    const { route } = passage;
    const rest = passage.narrowTo(route.slice(route.indexOf(subscription) + 1));
    const deliverFn: DeliverFn = (later) => visit(this.toTurn(rest, later, false));
    // They are part of this question, so they are nested no deeper than it.
    return this.resume(() => sendOn(rest, deliverFn));
  }
}
