import { describe } from '../support/describe';
import { isFunction, isObject, isPattern, isString } from '../support/values';

// Other libraries take more arguments in these places, which must not be dropped in silence. What a
// callback is given anyway still passes: `forEach` adds an index, or for a Set the item again.

/** Refuses a second item after a method's one argument. */
export function checkOneArgument(method: string, [first, extra]: unknown[], advice: string): void {
  const isItem = isObject(extra) || isFunction(extra) || isString(extra);
  if (isItem && extra !== first) refuseExtra(`${method} takes one argument`, extra, advice);
}

/** Refuses `unsubscribe(first, second)` and `unsubscribe(event, handler)`. */
export function checkOneListener(args: unknown[]): void {
  const isMeantForOff = isString(args[0]) && isFunction(args[1]);
  const advice = isMeantForOff
    ? 'Remove a handler from an event with off(event, handler).'
    : 'Give several in an array.';
  checkOneArgument('unsubscribe', args, advice);
}

/** Refuses events given to a method that works on all of them. */
export function checkNoEvent(method: string, [extra]: unknown[], advice: string): void {
  const isEvents = isString(extra) || Array.isArray(extra) || isPattern(extra);
  if (isEvents) refuseExtra(`${method} takes no argument`, extra, advice);
}

function refuseExtra(usage: string, extra: unknown, advice: string): never {
  throw new TypeError(`${usage}, and has no use for ${describe(extra)}. ${advice}`);
}
