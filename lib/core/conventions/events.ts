import { refuse } from '../util/checks';
import { describe, nameOf, suggest } from '../util/describe';
import { shareErrorClass } from '../util/shared';
import { isObject, isString, prototypeChain, type Class } from '../util/values';

/** A publisher class, which may declare its events. */
export interface DeclaringClass {
  readonly name?: string;
  readonly broadcasts?: readonly string[] | undefined;
}

/**
 * A publisher's class lists its events in `static broadcasts`, and your code used another event,
 * such as in `broadcast` or `on`.
 */
export class UnknownEventError extends TypeError {
  override name = 'UnknownEventError';
  /** The name of the event that the class doesn't list. */
  declare readonly event: string;
  /** The events that the class and its base classes list. */
  declare readonly declared: readonly string[];
}

shareErrorClass(UnknownEventError, 'unknownEventError');

const eventsByClass = new WeakMap<DeclaringClass, Set<string>>();

/** Throws if the name isn't a string, or if the class declares its events and omits this one. */
export function checkEvent(
  event: unknown,
  publisherClass?: DeclaringClass,
): asserts event is string {
  if (!isString(event)) refuse("An event's name", 'a string', event);
  if (publisherClass?.broadcasts) checkDeclared(event, publisherClass);
}

function checkDeclared(event: string, publisherClass: DeclaringClass): void {
  if (eventsByClass.get(publisherClass)?.has(event)) return;

  // The cache may be stale, since `static broadcasts` can be extended at run time.
  const declared = declaredEventsOf(publisherClass);
  eventsByClass.set(publisherClass, declared);
  if (declared.has(event)) return;

  const problem = `${nameOf(publisherClass)} doesn't list ${describe(event)} in static broadcasts.`;
  const error = new UnknownEventError(problem + suggest(event, declared));
  throw Object.assign(error, { event, declared: [...declared] });
}

/** The events that a class and its ancestors declare. */
export function declaredEventsOf(publisherClass: DeclaringClass): Set<string> {
  const baseClassFirst: DeclaringClass[] = prototypeChain(publisherClass).reverse();
  const events = baseClassFirst.flatMap((each) => each.broadcasts ?? []);
  for (const event of events) checkEvent(event);
  return new Set(events);
}

interface EventClass {
  readonly name?: string;
  readonly eventName?: string;
}

/** The name that an object is dispatched under; `undefined` if its class gives it none. */
export function eventNameOf(object: unknown): string | undefined {
  const eventClass: EventClass | undefined = isObject(object) ? object.constructor : undefined;
  if (eventClass?.eventName !== undefined) return eventClass.eventName;

  const className = eventClass?.name;
  if (!className || className === 'Object') return undefined;
  // A leading acronym is lower-cased as a whole: URLChanged becomes urlChanged.
  return className.replace(/^[A-Z]+(?![a-z])|^./, (start) => start.toLowerCase());
}

/** Whether a broadcast has the name and argument of `dispatch` for an instance of the class. */
export function isDispatchOf(eventClass: Class, event: string, args: readonly unknown[]): boolean {
  const [object] = args;
  return args.length === 1 && object instanceof eventClass && eventNameOf(object) === event;
}
