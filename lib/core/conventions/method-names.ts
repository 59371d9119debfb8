import { LIBRARY_METHOD_NAMES } from './brands';

/** The names under which a listener may answer an event. */
export interface MethodNames {
  readonly preferred: string;
  /** Tried when there is no method of the preferred name. */
  readonly fallback: string | undefined;
  /** Whether the language itself supplies a member of either name. */
  readonly mayBeBuiltIn: boolean;
  /** Whether a class of this library's has a method of either name. */
  readonly mayBeLibrarys: boolean;
}

interface Entry extends MethodNames {
  readonly event: string;
  readonly prefix: string | undefined;
}

// Prefixes are few, but event names may be endless.
const MAX_CACHED_EVENTS = 2048;

const unprefixedCache = new Map<string, Entry>();
const prefixedCaches = new Map<string, Map<string, Entry>>();
let latest = lookUp('', undefined);

/**
 * The event's own name, then its camelCase form. With a prefix: `onOrderPlaced`, then
 * `on_order_placed`.
 */
export function methodNames(event: string, prefix?: string): MethodNames {
  // The listeners of one broadcast ask for the same names, one after another.
  if (event !== latest.event || prefix !== latest.prefix) latest = lookUp(event, prefix);
  return latest;
}

function lookUp(event: string, prefix: string | undefined): Entry {
  const cache = prefix === undefined ? unprefixedCache : cacheFor(prefix);
  return cache.get(event) ?? addEntry(cache, event, prefix);
}

function addEntry(cache: Map<string, Entry>, event: string, prefix: string | undefined): Entry {
  const { preferred, fallback, mayBeBuiltIn, mayBeLibrarys } = deriveNames(event, prefix);
  const entry = { preferred, fallback, mayBeBuiltIn, mayBeLibrarys, event, prefix };
  if (cache.size === MAX_CACHED_EVENTS) cache.clear();
  cache.set(event, entry);
  return entry;
}

/** These names as they are. */
export function exactNames(preferred: string, fallback = preferred): MethodNames {
  return {
    preferred,
    fallback: fallback === preferred ? undefined : fallback,
    mayBeBuiltIn: preferred in Function.prototype || fallback in Function.prototype,
    mayBeLibrarys: LIBRARY_METHOD_NAMES.has(preferred) || LIBRARY_METHOD_NAMES.has(fallback),
  };
}

/** `order_placed`, `order-placed`, `order.placed` or `ORDER_PLACED` as `orderPlaced`. */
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
