import { eventNameOf } from '../conventions/events';
import { core, type Target } from '../operations';
import { describe } from '../util/describe';
import { isClass, isFunction, isPattern, isString, toArray } from '../util/values';

// In other libraries, some methods of the same names take more arguments, and ignoring those would
// hide a mistake. But a method that is passed as a callback, as in `forEach`, also gets extra
// arguments. So these checks throw only when the extra argument is clearly meant to have an effect.

/** Throws if `unsubscribe` got a second listener, which would otherwise stay subscribed. */
export function checkOneListener(target: Target, first: unknown, extraArgs: unknown[]): void {
  const second = secondArgument(extraArgs);
  // A number is far more often an index than an id.
  if (second === undefined || typeof second === 'number') return;
  if (!core.wouldStaySubscribed(target, second, first)) return;
  const isMeantForOff = isString(first) && isFunction(second);
  const advice = isMeantForOff
    ? 'Remove a handler from an event with off(event, handler).'
    : 'Give several in an array.';
  refuseExtra('unsubscribe takes one argument', second, advice);
}

/** Throws if `dispatch` got a second event object that has a listener. */
export function checkOneEvent(bus: object, first: unknown, extraArgs: unknown[]): void {
  const second = secondArgument(extraArgs);
  const name = second === first ? undefined : eventNameOf(second);
  if (name === undefined || !core.hasListenerFor(bus, name, [second])) return;
  refuseExtra('dispatch takes one argument', second, 'Dispatch each event by itself.');
}

/** Throws if `Publisher.mixin` got a second class. */
export function checkOneBase(first: unknown, extraArgs: unknown[]): void {
  const second = secondArgument(extraArgs);
  if (second === first || !isClass(second)) return;
  refuseExtra('Publisher.mixin takes one argument', second, 'A class has one base.');
}

/** Throws if `clear`, which removes everything, got a subscribed event. */
export function checkClearArguments(target: Target, [extra]: unknown[]): void {
  const advice = "Remove one event's handlers with off(event).";
  checkNoEvent(target, 'clear takes no argument', extra, advice);
}

/** Throws if an argument that would be ignored selects an event that has a subscription. */
export function checkNoEvent(target: Target, usage: string, extra: unknown, advice: string): void {
  if (extra === undefined) return;
  const isGiven = (event: string): boolean =>
    isPattern(extra) ? event.search(extra) >= 0 : toArray(extra).includes(event);
  if (core.listNamedEvents(target).some(isGiven)) {
    refuseExtra(usage, extra, advice);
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
