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

/** Makes all that inherits from this prototype a publisher. */
export function brandAsPublisher(prototype: object): void {
  // A Proxy with a fallback must find the name, even if its publisher's constructor never ran.
  Object.defineProperty(prototype, STORAGE_KEY, { writable: true, configurable: true });
  Object.defineProperty(prototype, BRAND, {
    get(this: object) {
      return this;
    },
  });
}

/**
 * For a Proxy that forwards its reads to a publisher, that publisher. Otherwise the same object.
 */
export function forwardedTo(publisher: object): object {
  return (publisher as Record<symbol, object | undefined>)[BRAND] ?? publisher;
}

/** Whether a value is a publisher, by inheritance or by mixin. */
export function isPublisher(value: unknown): value is object {
  return isObject(value) && BRAND in value;
}

export const PUBLISHER = rule('a publisher', isPublisher);

/** Makes all that inherits from this prototype a bus. */
export function brandAsBus(prototype: object): void {
  Object.defineProperty(prototype, BUS_BRAND, { value: true });
}

/** Whether a publisher is a `Bus`, of any copy of the package. */
export function isBus(publisher: object): boolean {
  return BUS_BRAND in publisher;
}

// A publisher can be a listener too. The methods that it has from this library, such as
// `subscribe` and `clear`, are not its answers to events of those names.

const LIBRARY_METHODS = sharedSymbol('libraryMethods');

/** The name of each method that is ever marked. Under any other, a listener needs no look. */
export const LIBRARY_METHOD_NAMES: ReadonlySet<string> = new Set([
  ...['subscribe', 'unsubscribe', 'on', 'once', 'off', 'listeners', 'broadcast', 'broadcastAsync'],
  ...['mixin', 'removeListener', 'listenerCount', 'publish', 'dispatch', 'dispatchAsync', 'clear'],
  ...['run', 'success', 'failure', 'payload', 'reportName', 'routingKey'],
]);

type Marked = Record<symbol, Set<PropertyKey>>;

/** Notes that these members of the owner, by default all that it has now, are the library's. */
export function markLibraryMethods(
  owner: object,
  names: PropertyKey[] = Reflect.ownKeys(owner),
): void {
  Object.defineProperty(owner, LIBRARY_METHODS, { value: new Set(names) });
}

/** The same for a class's static and instance methods. */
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
