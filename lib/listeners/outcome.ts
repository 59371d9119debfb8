import { runInScope } from '../dispatch/scope';
import type { Message } from '../dispatch/types';
import { isPublisher } from '../publisher/mixin';
import { checkListener } from '../subscription/check-listener';
import { checkEvent } from '../subscription/declared-events';
import { findMethod, listMethods, methodNames } from '../subscription/method-names';
import { subscriptionsOf } from '../subscription/storage';
import { after, type After } from '../support/after';
import { check, FUNCTION, OBJECT, PLAIN_OBJECT } from '../support/check';
import { describe, nameOf } from '../support/describe';
import { OutcomeError } from '../support/outcome-error';
import type { Callable } from '../support/values';
import type { ArgsOf, EventName, Publishes, ResultOf } from '../types/events';

type Handlers<E> = { [K in EventName<E>]?: (...args: ArgsOf<E, K>) => unknown } & {
  otherwise?: () => unknown;
};

/** The events that can be an outcome: those that aren't hooks, which declare a result. */
type Outcomes<E> = {
  [K in EventName<E>]: [Awaited<ResultOf<E, K>>] extends [void] ? K : never;
}[EventName<E>];

/** Asks for every outcome unless there is an `otherwise`, and for no other key. */
type Complete<E, H> = unknown extends E
  ? unknown
  : ('otherwise' extends keyof H ? unknown : { [K in Exclude<Outcomes<E>, keyof H>]: Callable }) & {
      [K in Exclude<keyof H, EventName<E> | 'otherwise'>]: { 'no such event': K };
    };

type Result<H> = { [K in keyof H]: H[K] extends (...args: any[]) => infer R ? R : never }[keyof H];

/**
 * Runs the action, and returns the result of the handler for the first of these events that the
 * publisher broadcast in it; a promise for an async action. With none, it calls `otherwise` or throws.
 * @example
 * return outcome(new CancelOrder(), (it) => it.call(id), {
 *   orderCancelled: () => reply.code(204).send(),
 *   cancelFailed: (_id, reason) => reply.code(422).send({ reason }),
 * });
 */
export function outcome<P, E, T, H extends Handlers<E>>(
  publisher: P & Publishes<E>,
  action: (publisher: P) => T,
  handlers: H & Complete<E, H>,
): After<T, Result<H>>;
export function outcome(
  publisher: object,
  action: Callable,
  handlers: Record<string, Callable>,
): unknown {
  check('The publisher', publisher, [isPublisher, 'a publisher']);
  check('The action', action, FUNCTION);
  const events = eventsOf(publisher, handlers);

  const list = subscriptionsOf(publisher);
  const unhandled = new Set<string>();
  let answer: (() => unknown) | undefined;
  // A scope and not a subscription: it hears this call alone, and after any `deferred` within the action.
  const receive = (message: Message): void => {
    // Lists are compared because a Proxy and its target are one publisher.
    if (subscriptionsOf(message.publisher) !== list) return;
    const method =
      message.event === 'otherwise' ? undefined : findMethod(handlers, methodNames(message.event));
    if (method === undefined) return void unhandled.add(message.event);
    message.heard = true;
    answer ??= () => handlers[method](...message.args);
  };

  return after(
    runInScope({ receive }, () => action(publisher)),
    () => {
      if (answer) return answer();
      if (handlers.otherwise) return handlers.otherwise();
      const instead =
        unhandled.size > 0
          ? `It broadcast ${describe([...unhandled])}.`
          : 'It broadcast nothing: is an await missing?';
      throw new OutcomeError(
        `${nameOf(publisher)} broadcast none of ${describe(events)}. ${instead} Add a handler, or "otherwise".`,
      );
    },
  );
}

function eventsOf(publisher: object, handlers: Record<string, Callable>): string[] {
  check('The handlers', handlers, OBJECT);
  checkListener(handlers);
  // An instance may have fields and helpers, but each key of a literal is meant as a handler.
  for (const [name, handler] of PLAIN_OBJECT[0](handlers) ? Object.entries(handlers) : []) {
    if (handler !== undefined) check(`The handler ${describe(name)}`, handler, FUNCTION);
    if (name !== 'otherwise') checkEvent(name, subscriptionsOf(publisher).declaring);
  }
  const names = listMethods(handlers);
  check('The handlers', handlers, [
    () => names.length > 0,
    'an object with a function for at least one event',
  ]);
  return names;
}
