import { describe } from './describe';
import { warnOnce } from './log';
import { isFunction, isPattern, isPlainObject, isString, toArray } from './values';

/** The options by which other libraries select events. */
const SELECTING_OPTIONS = ['on', 'only', 'except', 'event', 'events'];

/**
 * Warns if a function that applies to all events, such as `muted`, was given some events as a further
 * argument. It doesn't throw, since a function that is itself a callback may get any arguments.
 */
export function warnOfIgnoredSelection(name: string, extraArgs: unknown[], advice: string): void {
  // A callback mostly gets several arguments, such as a key and a map, or a signal and its number.
  const [extra] = extraArgs;
  if (extraArgs.length !== 1 || !looksLikeEvents(extra)) return;
  warnOnce(`${name} applies to every event, and ignores ${describe(extra)}. ${advice}`);
}

function looksLikeEvents(value: unknown): boolean {
  if (isPlainObject(value)) return SELECTING_OPTIONS.some((option) => option in value);
  return toArray(value).some((each) => isString(each) || isPattern(each) || isFunction(each));
}
