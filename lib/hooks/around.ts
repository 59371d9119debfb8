import { deliver, SKIPPED } from '../dispatch/deliver';
import type { Message } from '../dispatch/types';
import { run, type Steps } from '../dispatch/steps';
import { after } from '../support/after';
import { check, FUNCTION } from '../support/check';
import { STOP } from '../support/stop';
import { isThenable, type Callable } from '../support/values';
import type { ArgsOf, EventName, Publishes, ResultOf } from '../types/events';
import { announceHook, isAnswer, reportUnheard, showOnly } from './ask';

/** The arguments of the core. An event for `around` is declared as its listeners see it, with `next` first. */
type CoreArgs<E, K> = unknown extends E
  ? any[]
  : ArgsOf<E, K> extends [Callable, ...infer Rest]
    ? Rest
    : ArgsOf<E, K>;

/**
 * Runs `core` inside the event's listeners, the first being outermost, and returns the outermost result.
 * A listener gets `(next, ...args)`: `next()` keeps the arguments, and `next(...)` replaces them.
 * @example around(repository, 'save', [order], (order) => db.insert(order));
 */
export function around<
  E,
  K extends EventName<E>,
  R extends (unknown extends E ? unknown : ResultOf<E, K>),
>(
  publisher: Publishes<E>,
  event: K,
  args: Readonly<CoreArgs<E, K>>,
  core: (...args: CoreArgs<E, K>) => R,
): unknown extends E ? R : ResultOf<E, K> {
  check('The arguments of around', args, [Array.isArray, 'an array']);
  check('The core', core, FUNCTION);
  return run(
    steps(
      announceHook(publisher, event, [...(args as unknown as unknown[])], false),
      core as Callable,
    ),
  ) as never;
}

// Listeners nest here instead of taking turns, so each gets its `deliver` from `wrap`.
function* steps(message: Message, core: Callable): Steps<unknown> {
  yield* showOnly(message);
  const result = wrap(message, 0, message.args, core);
  if (!message.heard) yield* reportUnheard(message);
  return result;
}

function wrap(message: Message, from: number, args: unknown[], core: Callable): unknown {
  for (let i = from; i < message.subscriptions.length; i++) {
    const subscription = message.subscriptions[i];
    const { envelope, batch, async } = subscription.terms;
    const inner = (innerArgs: unknown[]): unknown => wrap(message, i + 1, innerArgs, core);
    // These can't wrap anything. They are told, and the call goes on.
    const onlyTold = envelope || batch || async;
    const step = onlyTold ? undefined : toNext(inner, args);
    const call = step
      ? { ...message, args: [step.next, ...args], awaits: true, owns: step.threw }
      : { ...message, args: envelope || batch ? args : [() => undefined, ...args] };

    const result = deliver(subscription, call);
    if (result === SKIPPED) continue;
    message.heard = true;
    if (result === STOP) return undefined;
    // Without an answer, the listener's error went to `onError`, and the others must still run.
    if (step)
      return after(result, (answer) =>
        isAnswer(answer) ? answer : answer === STOP ? undefined : step.finish(),
      );
  }
  return core(...args);
}

/** A listener's `next`, which remembers what came of it. */
function toNext(
  inner: (args: unknown[]) => unknown,
  args: unknown[],
): { next: Callable; threw(error: unknown): boolean; finish(): unknown } {
  const errors = new Set<unknown>();
  const note = (error: unknown): never => {
    errors.add(error);
    throw error;
  };
  let repeat: (() => unknown) | undefined;
  const next = (...replaced: unknown[]): unknown => {
    try {
      const outcome = inner(replaced.length > 0 ? replaced : args);
      const result = isThenable(outcome) ? Promise.resolve(outcome).catch(note) : outcome;
      repeat = () => result;
      return result;
    } catch (error) {
      repeat = () => note(error);
      return note(error);
    }
  };
  return { next, threw: (error) => errors.has(error), finish: () => (repeat ?? next)() };
}
