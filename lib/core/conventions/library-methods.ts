import { sharedSymbol } from '../support/shared';
import { lineage } from '../support/values';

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
  const owner = lineage(object).find((each) => Object.hasOwn(each, name));
  if (!owner || !Object.hasOwn(owner, LIBRARY_METHODS)) return false;
  return (owner as Marked)[LIBRARY_METHODS].has(name);
}
