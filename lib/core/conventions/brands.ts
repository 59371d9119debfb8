import { rule } from '../util/checks';
import { sharedSymbol } from '../util/shared';
import { isObject, prototypeChain } from '../util/values';

const BRAND = sharedSymbol('publisher');
const BUS_BRAND = sharedSymbol('bus');

/**
 * The property in which a publisher keeps its subscriptions. It is a string, because sinon and
 * Jest 29 compare a symbol even if it is not enumerable.
 */
export const STORAGE_KEY = 'earshot.subscriptions';

/** Marks every object that inherits from this prototype as a publisher. */
export function brandAsPublisher(prototype: object): void {
  // Some proxies invent a value, or throw, for a missing property. So the key must exist even if
  // the publisher's constructor never ran.
  Object.defineProperty(prototype, STORAGE_KEY, { writable: true, configurable: true });
  Object.defineProperty(prototype, BRAND, {
    get(this: object) {
      return this;
    },
  });
}

/**
 * Returns the publisher to which a Proxy forwards its reads. Any other object is returned as it is.
 */
export function publisherBehind(publisher: object): object {
  return (publisher as Record<symbol, object | undefined>)[BRAND] ?? publisher;
}

/** Whether a value is a publisher, by inheritance or by mixin. */
export function isPublisher(value: unknown): value is object {
  return isObject(value) && BRAND in value;
}

/** The rule for an argument that must be a publisher. */
export const PUBLISHER = rule('a publisher', isPublisher);

/** Marks every object that inherits from this prototype as a bus. */
export function brandAsBus(prototype: object): void {
  Object.defineProperty(prototype, BUS_BRAND, { value: true });
}

/** Whether a publisher is a `Bus`, of any copy of the package. */
export function isBus(publisher: object): boolean {
  return BUS_BRAND in publisher;
}

// A publisher can be a listener too. The methods that it has from this library, such as
// `subscribe` and `clear`, must not be called for events of those names.

const LIBRARY_METHODS = sharedSymbol('libraryMethods');

/** The names of all the library's methods. Any other name can skip the slow `isLibraryMethod`. */
export const LIBRARY_METHOD_NAMES: ReadonlySet<string> = new Set([
  ...['subscribe', 'unsubscribe', 'on', 'once', 'off', 'listeners', 'broadcast', 'broadcastAsync'],
  ...['mixin', 'removeListener', 'listenerCount', 'publish', 'dispatch', 'dispatchAsync', 'clear'],
  ...['run', 'success', 'failure', 'payload', 'reportName', 'routingKey'],
]);

type Marked = Record<symbol, Set<PropertyKey>>;

/** Marks these members of the owner, by default all that it has now, as the library's methods. */
export function markLibraryMethods(
  owner: object,
  names: PropertyKey[] = Reflect.ownKeys(owner),
): void {
  Object.defineProperty(owner, LIBRARY_METHODS, { value: new Set(names) });
}

/** Marks all of a class's static and instance methods as the library's. */
export function markLibraryClass(libraryClass: { prototype: object }): void {
  markLibraryMethods(libraryClass);
  markLibraryMethods(libraryClass.prototype);
}

/** Whether the object has or inherits any method of the library's. */
export function hasLibraryMethods(object: object): boolean {
  return LIBRARY_METHODS in object;
}

/** Whether the object's member of that name is the library's, and not defined by its user. */
export function isLibraryMethod(object: object, name: PropertyKey): boolean {
  const owner = prototypeChain(object).find((each) => Object.hasOwn(each, name));
  if (!owner || !Object.hasOwn(owner, LIBRARY_METHODS)) return false;
  return (owner as Marked)[LIBRARY_METHODS].has(name);
}
