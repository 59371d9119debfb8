import { PUBLISHER } from '../core/conventions/brands';
import { checkEvent } from '../core/conventions/events';
import { checkListener, findMethod, listMethods } from '../core/conventions/listeners';
import { methodNames } from '../core/conventions/method-names';
import { OutcomeError } from '../core/conventions/results';
import { core, type Observer, type BroadcastInfo } from '../core/operations';
import type { ArgsOf, EventName, Publishes, ResultOf } from '../core/types/events';
import { andThen, type After } from '../core/util/async';
import { check, FUNCTION, OBJECT, refuse } from '../core/util/checks';
import { describe, nameOf } from '../core/util/describe';
import { isPlainObject, type Callable } from '../core/util/values';

type Handlers<E> = { [K in EventName<E>]?: (...args: ArgsOf<E, K>) => unknown } & {
  /** It is called if the action broadcasts no event that has a handler. */
  otherwise?: () => unknown;
};

/** The events that can be an outcome: those that aren't hooks, which declare a result. */
type Outcomes<E> = {
  [K in EventName<E>]: [Awaited<ResultOf<E, K>>] extends [void] ? K : never;
}[EventName<E>];

/**
 * Requires a handler for every outcome unless there is an `otherwise`, and rejects unknown keys.
 */
type Exhaustive<E, H> = unknown extends E
  ? unknown
  : ('otherwise' extends keyof H ? unknown : { [K in Exclude<Outcomes<E>, keyof H>]: Callable }) & {
      [K in Exclude<keyof H, EventName<E> | 'otherwise'>]: { 'no such event': K };
    };

/** What each handler returns. `outcome` indexes it, so that a hover shows the union itself. */
type Results<H> = { [K in keyof H]: H[K] extends (...args: any[]) => infer R ? R : never };

/**
 * Runs `action`, and then calls the handler for the first event that the publisher broadcast in it
 * and that has one. Returns the handler's result, or a promise of it if the action is async. If
 * there is no such event, it calls the handler `otherwise`, or else throws an `OutcomeError`.
 * @example
 * return outcome(new CancelOrder(), (it) => it.call(id), {
 *   orderCancelled: () => reply.code(204).send(),
 *   cancelFailed: (_id, reason) => reply.code(422).send({ reason }),
 * });
 */
export function outcome<P, E, T, H extends Handlers<E>>(
  publisher: P & Publishes<E>,
  action: (publisher: P) => T,
  handlers: H & Exhaustive<E, H>,
): After<T, Results<H>[keyof H]>;
export function outcome(
  publisher: object,
  action: Callable,
  handlers: Record<string, Callable>,
): unknown {
  check('The publisher', publisher, PUBLISHER);
  check('The action', action, FUNCTION);
  checkHandlers(publisher, handlers);

  // An observer, unlike a subscription, sees only this action's broadcasts, and only after any
  // `deferred` block within the action has released them.
  const watcher = new OutcomeWatcher(publisher, handlers);
  const result = core.runInBlock(watcher, action, { args: [publisher] });
  return andThen(result, () => watcher.callHandler());
}

/** Finds the first of a publisher's broadcasts that has a handler. */
class OutcomeWatcher implements Observer {
  private readonly isFromPublisher: (publisher: object) => boolean;
  private found: { handler: Callable; args: readonly unknown[] } | undefined;
  private readonly eventsBroadcast = new Set<string>();
  private readonly eventsReceived = new Set<string>();

  constructor(
    private readonly publisher: object,
    private readonly handlers: Record<string, Callable>,
  ) {
    this.isFromPublisher = core.createPublisherTest(publisher);
  }

  onBroadcast({ publisher, event, isHook }: BroadcastInfo): void {
    if (!isHook && this.isFromPublisher(publisher)) this.eventsBroadcast.add(event);
  }

  onArrival({ publisher, event, args }: BroadcastInfo): boolean {
    if (!this.isFromPublisher(publisher)) return false;
    this.eventsReceived.add(event);
    const handler = event !== 'otherwise' && findMethod(this.handlers, methodNames(event), true);
    if (!handler) return false;
    this.found ??= { handler, args };
    return true;
  }

  /** Calls the handler, or `otherwise`, and returns its result. */
  callHandler(): unknown {
    const { found, handlers } = this;
    if (found) return found.handler.call(handlers, ...found.args);
    if (handlers.otherwise) return handlers.otherwise();
    const expected = describe(listMethods(handlers));
    throw new OutcomeError(
      `${nameOf(this.publisher)} broadcast none of ${expected}. ${this.explainMissingOutcome()}`,
    );
  }

  private explainMissingOutcome(): string {
    const received = [...this.eventsReceived];
    const withheld = [...this.eventsBroadcast].filter((event) => !this.eventsReceived.has(event));
    if (withheld.length > 0) {
      const subject = 'A deferred or muted block within the action';
      return `${subject} dropped ${describe(withheld)}, or still holds it. Add "otherwise" for that case.`;
    }
    if (received.length > 0) {
      return `It broadcast ${describe(received)}. Add a handler, or "otherwise".`;
    }
    return 'It broadcast nothing before the action ended, or before any promise that the action returned.';
  }
}

function checkHandlers(publisher: object, handlers: Record<string, Callable>): void {
  check('The handlers', handlers, OBJECT);
  checkListener(handlers);
  // An instance may have fields and helpers, but each key of a literal is meant as a handler.
  const entries = isPlainObject(handlers) ? Object.entries(handlers) : [];
  for (const [name, handler] of entries) {
    if (handler !== undefined) check(`The handler ${describe(name)}`, handler, FUNCTION);
    if (name !== 'otherwise') checkEvent(name, publisher.constructor);
  }
  if (listMethods(handlers).length === 0) {
    refuse('The handlers', 'an object with a function for at least one event', handlers);
  }
}
