import { isLibraryMethod } from '../conventions/brands';
import { checkEvent, isDispatchOf, type DeclaringClass } from '../conventions/events';
import type { ScopeEntry } from '../types/options';
import { PREDICATE, refuse } from '../util/checks';
import { describe } from '../util/describe';
import { warnOnce } from '../util/log';
import {
  isClass,
  isPattern,
  isString,
  prototypeChain,
  type Callable,
  type Class,
} from '../util/values';

// A subscription can be limited to some events, and to some publishers.

/** The events that a subscription hears: one name, or those that pass a filter. */
export type EventSelection = string | EventFilter;

/** Accepts the events in a list of names, those that pass a predicate, or event classes'. */
export class EventFilter {
  private excluded: Set<string> | undefined = undefined;

  constructor(
    private readonly accepts: (event: string, args: readonly unknown[]) => unknown,
    /** The names, if it is a list of names alone, including those that were excluded later. */
    readonly names?: ReadonlySet<string>,
    /** The event classes, if any were given. Such a filter can't exclude events by name. */
    readonly eventClasses?: readonly Class[],
  ) {}

  /** Whether all the names that were listed have been excluded. */
  get isEmpty(): boolean {
    return this.names !== undefined && this.names.size === this.excluded?.size;
  }

  includes(event: string, args: readonly unknown[]): boolean {
    return !this.excluded?.has(event) && Boolean(this.accepts(event, args));
  }

  /** Stops accepting one event, as `off` asks. */
  exclude(event: string): void {
    if (this.eventClasses !== undefined) return;
    if (this.names !== undefined && !this.names.has(event)) return;
    this.excluded ??= new Set();
    this.excluded.add(event);
  }

  /** Returns a copy that later calls of `exclude` on this filter don't affect. */
  copy(): EventFilter {
    const copy = new EventFilter(this.accepts, this.names, this.eventClasses);
    copy.excluded = this.excluded && new Set(this.excluded);
    return copy;
  }
}

/**
 * Parses a name, an array of names, a `RegExp` or a predicate. If the publisher's class declares
 * its events, it throws for any other name.
 */
export function selectEvents(
  events: unknown,
  publisherClass: DeclaringClass | undefined,
): EventSelection {
  if (isString(events)) {
    checkName(events, publisherClass);
    return events;
  }
  if (Array.isArray(events) && events.length > 0) return selectNames(events, publisherClass);
  if (isPattern(events)) return selectPattern(events);
  if (isPredicate(events)) return new EventFilter((event) => events(event));
  refuse('The events', 'a name, a non-empty array of names, a RegExp or a predicate', events);
}

/** Selects the dispatched instances of the classes in a list, and the events that it names. */
export function selectClasses(
  classesAndNames: readonly unknown[],
  publisherClass?: DeclaringClass,
): EventFilter {
  const classes = classesAndNames.filter(isClass);
  const names = classesAndNames.filter((each) => !isClass(each));
  for (const name of names) checkName(name, publisherClass);
  const accepts = (event: string, args: readonly unknown[]): boolean =>
    names.includes(event) || classes.some((eventClass) => isDispatchOf(eventClass, event, args));
  return new EventFilter(accepts, undefined, classes);
}

// A class is a function too, but calling it as a predicate would throw during a broadcast.
function isPredicate(value: unknown): value is Callable {
  return Boolean(PREDICATE.accepts(value)) && !isClass(value);
}

function selectNames(events: string[], publisherClass: DeclaringClass | undefined): EventFilter {
  const names = new Set(events);
  for (const name of names) checkName(name, publisherClass);
  return new EventFilter((event) => names.has(event), names);
}

function checkName(name: unknown, publisherClass: DeclaringClass | undefined): void {
  if (isString(name) && name.includes('*')) warnOfWildcard(name);
  checkEvent(name, publisherClass);
}

/** Other emitters take `*` for a wildcard. It is no error, since an event may have such a name. */
function warnOfWildcard(name: string): void {
  warnOnce(
    `earshot has no wildcards, so ${describe(name)} matches only an event of that very name. ` +
      `Use the RegExp ${wildcardToPattern(name)} in its place.`,
  );
}

function wildcardToPattern(name: string): RegExp {
  const escaped = name.replace(/[.+?^${}()|[\]\\]/g, '\\$&');
  const anchored = `^${escaped}$`;
  const withoutOuterWildcards = anchored.replace(/^\^\*+|\*+\$$/g, '');
  const isOnlyWildcards = /^\*+$/.test(name);
  return isOnlyWildcards ? /.*/ : new RegExp(withoutOuterWildcards.replace(/\*+/g, '.*'));
}

function selectPattern({ source, flags }: RegExp): EventFilter {
  // The g and y flags would make each test depend on the one before.
  const pattern = new RegExp(source, flags.replace(/[gy]/g, ''));
  return new EventFilter((event) => pattern.test(event));
}

/** The key under which a publisher class is indexed: its prototype, or its name. */
export type ClassKey = object | string;

/**
 * Limits a subscription to the instances of some classes. It comes from the option `scope`, or from
 * subscribing to a publisher class.
 */
export class PublisherFilter {
  /** The index keys of the classes, or `undefined` if any of them can't be indexed. */
  readonly keys: readonly ClassKey[] | undefined;

  constructor(
    /** The classes, or their names. */
    readonly entries: readonly ScopeEntry[],
    /** Whether it comes from subscribing to a class, and not from the option `scope`. */
    readonly isClassSubscription = false,
    /** A further test that an instance of the classes must pass. */
    private readonly acceptsInstance?: (publisher: object) => boolean,
  ) {
    this.keys = entries.every(isIndexable) ? [...new Set(entries.map(keyOf))] : undefined;
  }

  /**
   * Whether a lookup by `keys` finds exactly the right publishers, so that `covers` is needless.
   */
  get isFullyIndexed(): boolean {
    return this.keys !== undefined && this.acceptsInstance === undefined;
  }

  covers(publisher: object): boolean {
    return this.coversClassOf(publisher) && (this.acceptsInstance?.(publisher) ?? true);
  }

  coversClassOf(publisher: object): boolean {
    return this.entries.some((entry) =>
      isString(entry)
        ? classKeysOf(publisher).includes(entry)
        : publisher instanceof (entry as Class),
    );
  }

  /** Whether the filter lists this class and no other. */
  isOnly(publisherClass: object): boolean {
    return this.entries.length === 1 && this.entries[0] === publisherClass;
  }
}

/** The keys of the publisher's class and of that class's ancestors. */
export function classKeysOf(publisher: object): ClassKey[] {
  const prototypes = prototypeChain(Object.getPrototypeOf(publisher));
  return [...prototypes, ...prototypes.map((prototype) => prototype.constructor?.name)];
}

function keyOf(entry: ScopeEntry): ClassKey {
  return isString(entry) ? entry : entry.prototype;
}

/**
 * Whether the prototype chain alone shows which publishers belong to a class or a class name. It
 * doesn't for a class with a custom `Symbol.hasInstance`, or whose prototype has another
 * `constructor`.
 */
function isIndexable(entry: ScopeEntry): boolean {
  if (isString(entry)) return true;
  if (entry.prototype?.constructor !== entry) return false;
  if (Object.hasOwn(entry, Symbol.hasInstance)) return false;
  // For a subclass, the `Symbol.hasInstance` of `Publisher` behaves like the default one.
  if (isLibraryMethod(entry, Symbol.hasInstance)) return true;
  return (entry as Class)[Symbol.hasInstance] === Function.prototype[Symbol.hasInstance];
}
