import { kindOf } from '../core/broadcasters/broadcaster';
import { SKIPPED, STOP } from '../core/conventions/results';
import type { HookListener, VisitListener } from '../core/operations';
import type { ArgsOf, EventName, Publishes, ResultOf } from '../core/types/events';
import { andThen } from '../core/util/async';
import { ARRAY, check, FUNCTION } from '../core/util/checks';
import { isThenable, type Callable } from '../core/util/values';
import { isAnswer, openQuestion } from './ask';
import { Next } from './next';

/**
 * The arguments of the core. An event for `around` is declared as its listeners see it, with `next`
 * first.
 */
type CoreArgs<E, K> = unknown extends E
  ? any[]
  : ArgsOf<E, K> extends [Callable, ...infer Rest]
    ? Rest
    : ArgsOf<E, K>;

/**
 * Runs `core` inside the event's listeners, the first being outermost, and returns the outermost
 * result. A listener gets `(next, ...args)`: `next()` keeps the arguments, and `next(...)` replaces
 * them.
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
  check('The arguments of around', args, ARRAY);
  check('The core', core, FUNCTION);
  const firstArgs = [...(args as unknown as unknown[])];
  const question = openQuestion(publisher, [event], firstArgs);
  const result = runLayers((takeTurn) => question.forEach(takeTurn), firstArgs, core as Callable);
  question.finish();
  return result as never;
}

/**
 * Goes through the listeners that `ask` offers until one wraps the rest, and returns its result.
 * With none left, it runs the core.
 */
function runLayers(
  ask: (takeTurn: VisitListener) => boolean,
  args: unknown[],
  core: Callable,
): unknown {
  let outcome: unknown;
  const isStopped = ask((turn) => {
    const canWrap = !turn.wrapsArguments && !turn.ignoresResult;
    if (!canWrap) return tell(turn, args);

    const next = new Next(args, (nextArgs) => runLayers(turn.visitRest, nextArgs, core));
    const callNext = (...newArgs: unknown[]): unknown => next.call(newArgs);
    const result = turn.callAround([callNext, ...args], (error) => next.hasThrown(error));
    if (result === SKIPPED) return SKIPPED;
    outcome = outcomeOf(result, next);
    return STOP;
  });
  return isStopped ? outcome : core(...args);
}

function tell(turn: HookListener, args: unknown[]): unknown {
  const idleNext = (): void => {};
  return turn.call(turn.wrapsArguments ? args : [idleNext, ...args]);
}

function outcomeOf(result: unknown, next: Next): unknown {
  // The listener threw, and an async `onError` is at work. That alone doesn't make the call async.
  if (isThenable(result) && kindOf(result) === 'onError') {
    const outcome = next.finish();
    return isThenable(outcome) ? Promise.all([outcome, result]).then(([value]) => value) : outcome;
  }
  return andThen(result, (answer) => {
    if (answer === STOP) return undefined;
    // Without an answer, as when its error went to `onError`, the others must still run.
    return isAnswer(answer) ? answer : next.finish();
  });
}
