import { isObject, type Class } from '../support/values';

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
