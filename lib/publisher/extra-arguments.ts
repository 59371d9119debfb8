import { describe } from '../support/describe';
import { isFunction, isObject, isString } from '../support/values';

// Other emitters take more arguments in these places, which must not be dropped in silence. What a
// callback is given anyway still passes: `forEach` adds an index, or for a Set the item again.

/** Refuses `unsubscribe(first, second)` and `unsubscribe(event, handler)`. */
export function checkOneListener(first: unknown, extra: unknown): void {
  if (!isSecondItem(first, extra)) return;
  const isMeantForOff = isString(first) && isFunction(extra);
  const advice = isMeantForOff
    ? 'Remove a handler from an event with off(event, handler).'
    : 'Give several in an array.';
  refuseExtra('unsubscribe takes one argument', extra, advice);
}

/** Refuses `dispatch(first, second)`. */
export function checkOneEvent(first: unknown, extra: unknown): void {
  if (!isSecondItem(first, extra)) return;
  refuseExtra('dispatch takes one argument', extra, 'For more, use broadcast(name, ...args).');
}

/** Refuses events given to a method that works on all of them. */
export function checkNoEvent(method: string, extra: unknown, advice: string): void {
  const isEvents = isString(extra) || Array.isArray(extra) || extra instanceof RegExp;
  if (isEvents) refuseExtra(`${method} takes no argument`, extra, advice);
}

function isSecondItem(first: unknown, extra: unknown): boolean {
  return extra !== first && (isObject(extra) || isFunction(extra) || isString(extra));
}

function refuseExtra(usage: string, extra: unknown, advice: string): never {
  throw new TypeError(`${usage}, and has no use for ${describe(extra)}. ${advice}`);
}
