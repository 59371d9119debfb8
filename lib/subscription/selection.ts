import { checkEvent, type Declaring } from '../conventions/declared-events';
import { refuse } from '../support/check';
import {
  isAsyncFunction,
  isClass,
  isFunction,
  isPattern,
  isString,
  type Callable,
} from '../support/values';

/** The events that a subscription hears: one name, or those that pass a filter. */
export type Selection = string | EventFilter;

/** Several events: listed by name, or accepted by a predicate. */
export class EventFilter {
  private excluded: Set<string> | undefined = undefined;

  constructor(
    private readonly accepts: (event: string) => unknown,
    /** The names that were listed, if any. `exclude` leaves them as they are. */
    readonly names?: ReadonlySet<string>,
  ) {}

  /** Whether all the names that were listed have been excluded. */
  get isEmpty(): boolean {
    return this.names !== undefined && this.names.size === this.excluded?.size;
  }

  includes(event: string): boolean {
    return !this.excluded?.has(event) && Boolean(this.accepts.call(undefined, event));
  }

  exclude(event: string): void {
    if (this.names !== undefined && !this.names.has(event)) return;
    this.excluded ??= new Set();
    this.excluded.add(event);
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
  if (isPredicate(events)) return new EventFilter(events);
  refuse('The events', 'a name, a non-empty array of names, a RegExp or a predicate', events);
}

// A class would throw at the broadcast, and an async function would accept every event.
function isPredicate(value: unknown): value is Callable {
  return isFunction(value) && !isAsyncFunction(value) && !isClass(value);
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
