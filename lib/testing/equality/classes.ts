import {
  isFakeDate,
  isFunction,
  isNative,
  prototypeChain,
  type Callable,
} from '../../core/util/values';

/** Returns the tag that `Object.prototype.toString` prints, such as `Map` for `[object Map]`. */
export function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** Whether a class is the language's or the runtime's, such as `Map` or `Headers`. */
export function isBuiltIn(type: unknown): type is Callable {
  if (!isFunction(type)) return false;
  if (isNative(type)) return true;
  return (globalThis as Record<string, unknown>)[type.name] === type;
}

/**
 * The prototypes of a value's class and its ancestors, without `Object`'s and any fake `Date`'s.
 */
export function prototypesOf(value: object): object[] {
  return prototypeChain(Object.getPrototypeOf(value)).filter((prototype) => {
    const { constructor } = prototype;
    const isObjectPrototype =
      constructor?.name === 'Object' && Object.getPrototypeOf(prototype) === null;
    return !isObjectPrototype && !isFakeDate(constructor);
  });
}

/** Lists the prototypes of a value's class and its base classes, without the built-in ones. */
export function userPrototypesOf(value: object): object[] {
  return prototypesOf(value).filter(({ constructor }) => !isBuiltIn(constructor));
}

/** Whether a value has the expected value's class. An expected plain object matches any class. */
export function matchesClass(actual: object, expected: object): boolean {
  if (tagOf(actual) !== tagOf(expected)) return false;
  const expectedClass = classOf(expected);
  const actualClass = classOf(actual);
  if (expectedClass === undefined || actualClass === expectedClass) return true;
  // A test runner may have a realm of its own, with another copy of each built-in class.
  return (
    isBuiltIn(actualClass) && isBuiltIn(expectedClass) && actualClass.name === expectedClass.name
  );
}

/** A value's class; `undefined` for a plain object. */
export function classOf(value: object): unknown {
  const type = prototypesOf(value)[0]?.constructor;
  return type?.name === 'Object' ? undefined : type;
}
