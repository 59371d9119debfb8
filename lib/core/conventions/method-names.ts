import { LIBRARY_METHOD_NAMES } from './brands';

/** The names that a listener's method for an event may have. */
export interface MethodNames {
  readonly preferred: string;
  /** The name to try when there is no method of the preferred name. */
  readonly fallback: string | undefined;
  /** Whether the language itself supplies a member of either name. */
  readonly mayBeBuiltIn: boolean;
  /** Whether one of this library's classes has a method of either name. */
  readonly mayBeLibraryMethod: boolean;
}

interface Entry extends MethodNames {
  readonly event: string;
  readonly prefix: string | undefined;
}

// A program has few prefixes, but may generate any number of event names.
const MAX_CACHED_EVENTS = 2048;

const unprefixedCache = new Map<string, Entry>();
const prefixedCaches = new Map<string, Map<string, Entry>>();
let lastEntry = lookUp('', undefined);

/**
 * Returns the method names for an event: its own name, then its camelCase form. With a prefix, they
 * are like `onOrderPlaced`, then `on_order_placed`.
 */
export function methodNames(event: string, prefix?: string): MethodNames {
  // The listeners of one broadcast ask for the same names, one after another.
  if (event !== lastEntry.event || prefix !== lastEntry.prefix) lastEntry = lookUp(event, prefix);
  return lastEntry;
}

function lookUp(event: string, prefix: string | undefined): Entry {
  const cache = prefix === undefined ? unprefixedCache : cacheFor(prefix);
  return cache.get(event) ?? addEntry(cache, event, prefix);
}

function addEntry(cache: Map<string, Entry>, event: string, prefix: string | undefined): Entry {
  const { preferred, fallback, mayBeBuiltIn, mayBeLibraryMethod } = deriveNames(event, prefix);
  const entry = { preferred, fallback, mayBeBuiltIn, mayBeLibraryMethod, event, prefix };
  if (cache.size === MAX_CACHED_EVENTS) cache.clear();
  cache.set(event, entry);
  return entry;
}

/** Builds `MethodNames` from exactly these names, with no prefix or change of case. */
export function exactNames(preferred: string, fallback = preferred): MethodNames {
  return {
    preferred,
    fallback: fallback === preferred ? undefined : fallback,
    mayBeBuiltIn: preferred in Function.prototype || fallback in Function.prototype,
    mayBeLibraryMethod: LIBRARY_METHOD_NAMES.has(preferred) || LIBRARY_METHOD_NAMES.has(fallback),
  };
}

/** Converts `order_placed`, `order-placed`, `order.placed` or `ORDER_PLACED` to `orderPlaced`. */
export function camelCase(name: string): string {
  const isAllCapitals = name === name.toUpperCase();
  const words = isAllCapitals ? name.toLowerCase() : name;
  const joined = words.replace(/[-_.:]+(.?)/g, (_, initial: string) => initial.toUpperCase());
  return joined.charAt(0).toLowerCase() + joined.slice(1);
}

function deriveNames(event: string, prefix: string | undefined): MethodNames {
  const camel = camelCase(event);
  if (prefix === undefined) return exactNames(event, camel);
  const capitalized = camel.charAt(0).toUpperCase() + camel.slice(1);
  return exactNames(prefix + capitalized, `${prefix}_${event}`);
}

function cacheFor(prefix: string): Map<string, Entry> {
  if (!prefixedCaches.has(prefix)) prefixedCaches.set(prefix, new Map());
  return prefixedCaches.get(prefix)!;
}
