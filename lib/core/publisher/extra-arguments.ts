import { eventNameOf } from '../conventions/events';
import { core, type Target } from '../operations';
import { describe } from '../util/describe';
import { isClass, isFunction, isPattern, isString, toArray } from '../util/values';

// Other libraries take more arguments in these places, which must not be dropped in silence. But a
// method that serves as a callback gets more too, of any kind. So only one that shows a mistake is
// refused.

/** Refuses a second argument of `unsubscribe` that would stay subscribed. */
export function checkOneListener(target: Target, first: unknown, further: unknown[]): void {
  const second = secondArgument(further);
  // A number is far more often an index than an id.
  if (second === undefined || typeof second === 'number') return;
  if (!core.wouldStaySubscribed(target, second, first)) return;
  const isMeantForOff = isString(first) && isFunction(second);
  const advice = isMeantForOff
    ? 'Remove a handler from an event with off(event, handler).'
    : 'Give several in an array.';
  refuseExtra('unsubscribe takes one argument', second, advice);
}

/** Refuses a second event object, if there is a listener for it. */
export function checkOneEvent(bus: object, first: unknown, further: unknown[]): void {
  const second = secondArgument(further);
  const name = second === first ? undefined : eventNameOf(second);
  if (name === undefined || !core.hasListenerFor(bus, name, [second])) return;
  refuseExtra('dispatch takes one argument', second, 'Dispatch each event by itself.');
}

/** Refuses a second class for the mixin. */
export function checkOneBase(first: unknown, further: unknown[]): void {
  const second = secondArgument(further);
  if (second === first || !isClass(second)) return;
  refuseExtra('Publisher.mixin takes one argument', second, 'A class has one base.');
}

/** Refuses events that are subscribed to by name, given to a method that works on all events. */
export function checkNoEvent(target: Target, method: string, extra: unknown, advice: string): void {
  if (extra === undefined) return;
  const isGiven = (event: string): boolean =>
    isPattern(extra) ? event.search(extra) >= 0 : toArray(extra).includes(event);
  if (core.listNamedEvents(target).some(isGiven)) {
    refuseExtra(`${method} takes no argument`, extra, advice);
  }
}

/** The argument after the first, unless it is the key that `forEach` passes with its collection. */
function secondArgument([second, third]: unknown[]): unknown {
  const isFromForEach = isFunction(Object(third).forEach);
  return isFromForEach ? undefined : second;
}

function refuseExtra(usage: string, extra: unknown, advice: string): never {
  throw new TypeError(`${usage}, and has no use for ${describe(extra)}. ${advice}`);
}
