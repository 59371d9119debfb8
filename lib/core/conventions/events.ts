import { refuse } from '../util/checks';
import { describe, nameOf, suggest } from '../util/describe';
import { shareErrorClass } from '../util/shared';
import { isObject, isString, prototypeChain, type Class } from '../util/values';

/** A publisher class, which may declare its events. */
export interface Declaring {
  readonly name?: string;
  readonly broadcasts?: readonly string[] | undefined;
}

/** An event was broadcast or named that the class's `static broadcasts` doesn't list. */
export class UnknownEventError extends TypeError {
  override name = 'UnknownEventError';
  /** The name at fault. */
  declare readonly event: string;
  /** The events of the class and its ancestors. */
  declare readonly declared: readonly string[];
}

shareErrorClass(UnknownEventError, 'unknownEventError');

const eventsByClass = new WeakMap<Declaring, Set<string>>();

/** Refuses a name that is no string, or that the class leaves out of the events it declares. */
export function checkEvent(event: unknown, publisherClass?: Declaring): asserts event is string {
  if (!isString(event)) refuse("An event's name", 'a string', event);
  if (publisherClass?.broadcasts) checkDeclared(event, publisherClass);
}

function checkDeclared(event: string, publisherClass: Declaring): void {
  if (eventsByClass.get(publisherClass)?.has(event)) return;

  // Read again before refusing, since a declaration may have grown.
  const declared = declaredEventsOf(publisherClass);
  eventsByClass.set(publisherClass, declared);
  if (declared.has(event)) return;

  const problem = `${nameOf(publisherClass)} doesn't list ${describe(event)} in static broadcasts.`;
  const error = new UnknownEventError(problem + suggest(event, declared));
  throw Object.assign(error, { event, declared: [...declared] });
}

/** The events that a class and its ancestors declare. */
export function declaredEventsOf(publisherClass: Declaring): Set<string> {
  const eldestFirst: Declaring[] = prototypeChain(publisherClass).reverse();
  const events = eldestFirst.flatMap((each) => each.broadcasts ?? []);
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
  // A leading acronym goes to lower case whole: URLChanged is urlChanged.
  return className.replace(/^[A-Z]+(?![a-z])|^./, (start) => start.toLowerCase());
}

/** Whether a broadcast is what dispatching an instance of the class makes. */
export function isDispatchOf(eventClass: Class, event: string, args: readonly unknown[]): boolean {
  const [object] = args;
  return args.length === 1 && object instanceof eventClass && eventNameOf(object) === event;
}
