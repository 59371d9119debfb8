import { refuse } from '../support/check';
import { isClass, isFunction, isString } from '../support/values';
import { checkEvent } from './declared-events';

/** The events that a subscription hears: one name, several, or those that a predicate accepts. */
export type Selection = string | Set<string> | ((event: string) => unknown);

/** Reads a name, an array of names, a `RegExp` or a predicate. `declaring` is the class that must declare the names. */
export const select = (events: unknown, declaring: object | undefined): Selection => {
  if (isString(events)) return checkEvent(events, declaring);
  if (Array.isArray(events) && events.length)
    return new Set([...events].map((event) => checkEvent(event, declaring)));
  // A class is no predicate: calling it would throw at the broadcast, far from the mistake.
  if (isFunction(events) && !isClass(events)) return events;
  const { source, flags } = Object(events) as RegExp;
  if (!isString(flags))
    refuse('The events', 'a name, a non-empty array of names, a RegExp or a predicate', events);
  // The g and y flags would make each test depend on the one before.
  const pattern = new RegExp(source, flags.replace(/[gy]/g, ''));
  return (event) => pattern.test(event);
};
