import { isFunction, lineage } from '../support/values';

const MAX_CACHED = 2048;

/** The names under which a listener may answer an event. */
export interface MethodNames {
  readonly first: string;
  /** Tried when there is no method of the first name. */
  readonly second: string | undefined;
  /** Whether the language itself supplies a member of such a name, which must not be called. */
  readonly builtIn: boolean;
}

// By prefix, then by event. Prefixes are few, but event names may be endless.
const caches = new Map<string, Map<string, MethodNames>>();
const unprefixed = new Map<string, MethodNames>();

/** `order_placed`, `order-placed`, `order.placed`, `order:placed` and `ORDER_PLACED` as `orderPlaced`. */
export const camelCase = (name: string): string =>
  (name === name.toUpperCase() ? name.toLowerCase() : name)
    .replace(/[-_.:]+(.?)/g, (_separator, letter: string) => letter.toUpperCase())
    .replace(/^./, (letter) => letter.toLowerCase());

/** The event's own name, then its camelCase form; with a prefix, `onOrderPlaced`, then `on_order_placed`. */
export const methodNames = (event: string, prefix?: string): MethodNames => {
  const cache = prefix
    ? (caches.get(prefix) ?? caches.set(prefix, new Map()).get(prefix)!)
    : unprefixed;
  let found = cache.get(event);
  if (!found) {
    const camel = camelCase(event);
    const [first, second] = prefix
      ? [prefix + camel.replace(/^./, (letter) => letter.toUpperCase()), `${prefix}_${event}`]
      : [event, camel];
    if (cache.size === MAX_CACHED) cache.clear();
    cache.set(
      event,
      (found = {
        first,
        second: second === first ? undefined : second,
        builtIn: first in Function.prototype || second in Function.prototype,
      }),
    );
  }
  return found;
};

// The prototypes of Object and Function are told by shape, not identity, to cover those of other realms.
const isOwnMethod = (listener: object, name: string): boolean =>
  name !== 'constructor' &&
  lineage(listener).some(
    (owner) =>
      Object.hasOwn(owner, name) &&
      (isFunction(owner)
        ? isFunction(Object.getPrototypeOf(owner))
        : !Object.hasOwn(owner, '__defineGetter__')),
  );

/** The name of the method that answers to these names, as the listener is now. */
export const findMethod = (
  listener: object,
  { first, second, builtIn }: MethodNames,
): string | undefined =>
  [first, second].find(
    (name) =>
      name !== undefined &&
      (!builtIn || isOwnMethod(listener, name)) &&
      isFunction(listener[name as keyof object]),
  );

/** The names of the methods that a listener has, inherited ones included. Runs no getter. */
export const listMethods = (listener: object): string[] =>
  lineage(listener).flatMap((owner) =>
    Object.getOwnPropertyNames(owner).filter(
      (name) =>
        isFunction(Object.getOwnPropertyDescriptor(owner, name)!.value) &&
        isOwnMethod(listener, name),
    ),
  );
