import { checkEvent, isDispatchOf, type Declaring } from '../conventions/events';
import { PREDICATE, refuse } from '../util/checks';
import { isClass, isPattern, isString, type Callable, type Class } from '../util/values';

/** The events that a subscription hears: one name, or those that pass a filter. */
export type Selection = string | EventFilter;

/** Several events: listed by name, accepted by a predicate, or dispatched as objects of a class. */
export class EventFilter {
  private excluded: Set<string> | undefined = undefined;

  constructor(
    private readonly accepts: (event: string, args: readonly unknown[]) => unknown,
    /** The names that were listed, if any. `exclude` leaves them as they are. */
    readonly names?: ReadonlySet<string>,
    /** The class that was given, if any. Names play no part then. */
    readonly eventClass?: Class,
  ) {}

  /** Whether all the names that were listed have been excluded. */
  get isEmpty(): boolean {
    return this.names !== undefined && this.names.size === this.excluded?.size;
  }

  includes(event: string, args: readonly unknown[]): boolean {
    return !this.excluded?.has(event) && Boolean(this.accepts(event, args));
  }

  exclude(event: string): void {
    if (this.eventClass !== undefined) return;
    if (this.names !== undefined && !this.names.has(event)) return;
    this.excluded ??= new Set();
    this.excluded.add(event);
  }

  /** A filter that later exclusions from this one leave alone. */
  copy(): EventFilter {
    const copy = new EventFilter(this.accepts, this.names, this.eventClass);
    copy.excluded = this.excluded && new Set(this.excluded);
    return copy;
  }
}

/** Reads a name, an array of names, a `RegExp` or a predicate. The class must have the names. */
export function select(events: unknown, publisherClass: Declaring | undefined): Selection {
  if (isString(events)) {
    checkEvent(events, publisherClass);
    return events;
  }
  if (Array.isArray(events) && events.length > 0) return selectNames(events, publisherClass);
  if (isPattern(events)) return selectPattern(events);
  if (isPredicate(events)) return new EventFilter((event) => events(event));
  refuse('The events', 'a name, a non-empty array of names, a RegExp or a predicate', events);
}

/** Selects the dispatched instances of a class. */
export function selectClass(eventClass: Class): EventFilter {
  const accepts = isDispatchOf.bind(undefined, eventClass);
  return new EventFilter(accepts, undefined, eventClass);
}

// A class would throw at the broadcast.
function isPredicate(value: unknown): value is Callable {
  return Boolean(PREDICATE.accepts(value)) && !isClass(value);
}

function selectNames(events: string[], publisherClass: Declaring | undefined): EventFilter {
  const names = new Set(events);
  for (const name of names) checkEvent(name, publisherClass);
  return new EventFilter((event) => names.has(event), names);
}

function selectPattern({ source, flags }: RegExp): EventFilter {
  // The g and y flags would make each test depend on the one before.
  const pattern = new RegExp(source, flags.replace(/[gy]/g, ''));
  return new EventFilter((event) => pattern.test(event));
}
