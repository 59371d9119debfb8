import { checkEvent } from '../conventions/declared-events';
import { SKIPPED } from '../conventions/results';
import type { Subscription } from '../subscription/subscription';
import { reportUnheard, sendOnAsync, sendOn } from './broadcast';
import { deliver } from './delivery';
import { bookmark, descendAsync } from './nesting';
import { currentBlocks } from './open-blocks';
import { BlockPassage } from './passage';
import { routeOf } from './routing';
import type { GiveTurn, Passage } from './types';

/** One subscription's turn at a question. A call gives a result, `SKIPPED` or `NO_ANSWER`. */
export interface Turn {
  readonly event: string;
  /** Whether the listener gets an envelope or a batch, in place of the arguments. */
  readonly wrapsArguments: boolean;
  /** Whether the listener is only told of the event. */
  readonly givesNoAnswer: boolean;
  /** Calls the listener, if it hears the event. */
  call(args: readonly unknown[]): unknown;
  /** The same for a listener that runs the later ones itself. Their errors pass through it. */
  callAround(args: readonly unknown[], passesThrough: (error: unknown) => boolean): unknown;
  /** Gives the later subscriptions their turns. Tells whether one of them stopped. */
  askRest(takeTurn: TakeTurn): boolean;
}

/** What a hook does with a turn. It returns what the call gave, or `STOP` to end the question. */
export type TakeTurn = (turn: Turn) => unknown;

/** Fixes whom a question may reach. Only the first of its names must be a declared event. */
export function openQuestion(
  publisher: object,
  events: readonly string[],
  args: readonly unknown[],
): Question {
  checkEvent(events[0], publisher.constructor);
  const blocks = currentBlocks();
  const passages = events.map((event) => {
    const route = routeOf(publisher, event, blocks);
    return new BlockPassage(publisher, event, args, route, blocks, true);
  });
  return new Question(passages);
}

/**
 * A broadcast that gets answers, and is never held or muted. It may have several names, which are
 * broadcast one after another; a subscription is then called for one of them at most.
 */
export class Question {
  private readonly called = new Set<Subscription>();
  private readonly resume = bookmark();

  constructor(private readonly passages: readonly Passage[]) {}

  /** Gives each subscription its turn. Tells whether one of them stopped. */
  ask(takeTurn: TakeTurn): boolean {
    for (const passage of this.passages) {
      const giveTurn = this.onceEach(passage, takeTurn);
      if (sendOn(passage, giveTurn)) return true;
    }
    return false;
  }

  /** `ask`, awaiting each turn. */
  async askAsync(takeTurn: TakeTurn): Promise<boolean> {
    for (const passage of this.passages) {
      const giveTurn = this.onceEach(passage, takeTurn);
      if (await this.resume(() => sendOnAsync(passage, giveTurn))) return true;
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

  private onceEach(passage: Passage, takeTurn: TakeTurn): GiveTurn {
    return (subscription, _message, awaits) => {
      if (this.called.has(subscription)) return SKIPPED;
      const result = takeTurn(this.toTurn(passage, subscription, awaits));
      if (result !== SKIPPED) this.called.add(subscription);
      return result;
    };
  }

  private toTurn(passage: Passage, subscription: Subscription, awaits: boolean): Turn {
    const { publisher, event } = passage;
    return {
      event,
      wrapsArguments: subscription.options.wrapsArguments,
      givesNoAnswer: subscription.options.givesNoAnswer,
      call: (args) => deliver(subscription, { publisher, event, args, passage }, awaits),
      // Whoever called the outermost listener gets its promise, and so its error.
      callAround: (args, passesThrough) =>
        deliver(subscription, { publisher, event, args, passage, passesThrough }, true),
      askRest: (takeTurn) => this.askAfter(passage, subscription, takeTurn),
    };
  }

  private askAfter(passage: Passage, subscription: Subscription, takeTurn: TakeTurn): boolean {
    const { route } = passage;
    const rest = passage.narrowTo(route.slice(route.indexOf(subscription) + 1));
    const giveTurn: GiveTurn = (later) => takeTurn(this.toTurn(rest, later, false));
    // They are part of this question, so they are nested no deeper than it.
    return this.resume(() => sendOn(rest, giveTurn));
  }
}
