import {
  isFakeDate,
  isFunction,
  isNative,
  prototypeChain,
  type Callable,
} from '../../core/util/values';

/** The word in `[object Word]`. */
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
    const isObjects = constructor?.name === 'Object' && Object.getPrototypeOf(prototype) === null;
    return !isObjects && !isFakeDate(constructor);
  });
}

/** Those of them that aren't built in. */
export function usersPrototypesOf(value: object): object[] {
  return prototypesOf(value).filter(({ constructor }) => !isBuiltIn(constructor));
}

/** Whether a value is of the expected one's class. A plain object stands for any class. */
export function fitsClass(actual: object, expected: object): boolean {
  if (tagOf(actual) !== tagOf(expected)) return false;
  const wanted = classOf(expected);
  const given = classOf(actual);
  if (wanted === undefined || given === wanted) return true;
  // A test runner may have a realm of its own, with another copy of each built-in class.
  return isBuiltIn(given) && isBuiltIn(wanted) && given.name === wanted.name;
}

/** A value's class; `undefined` for a plain object. */
export function classOf(value: object): unknown {
  const type = prototypesOf(value)[0]?.constructor;
  return type?.name === 'Object' ? undefined : type;
}
