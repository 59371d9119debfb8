import { check, refuse, rule } from '../../support/check';
import { describe, nameOf } from '../../support/describe';
import { isFunction, isObject, lineage } from '../../support/values';

/** How to send instances of a class whose state isn't all in its fields. */
export interface TypeCodec<T = any> {
  type: { prototype: T; name: string };
  encode(value: T): unknown;
  decode(encoded: any): T;
}

type Entry = TypeCodec['type'] | TypeCodec;

/**
 * The classes that arguments may have: by the names that jobs carry, or in an array under their own
 * names.
 */
export type ArgumentTypes = readonly Entry[] | Readonly<Record<string, Entry>>;

/** A class that can be sent. Without a codec it is sent as its fields. */
export interface ArgumentType {
  readonly name: string;
  readonly prototype: object;
  readonly codec?: TypeCodec;
}

/** The name of a class that the language supplies, in any realm. */
export function nativeName(type: unknown): string | undefined {
  return isFunction(type) &&
    /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(type))
    ? type.name
    : undefined;
}

// Private fields show only in a class's source, as written or as compilers lower them.
const PRIVATE_FIELD = /\bthis\.#\w|__classPrivateField|__private(Get|Set|Add)|_classPrivateField/;

function hidesState(prototype: object): boolean {
  // The platform's own classes, such as DOMException, have a tag, and keep their state out of
  // sight.
  return (
    Symbol.toStringTag in prototype ||
    lineage(prototype).some(({ constructor }) => {
      const native = nativeName(constructor);
      return native
        ? !/^Object$|Error$/.test(native)
        : PRIVATE_FIELD.test(Function.prototype.toString.call(constructor));
    })
  );
}

/** Checks the option `types`, and lists its classes. */
export function readTypes(types: ArgumentTypes = []): ArgumentType[] {
  check('The option "types"', types, rule('an array or an object of classes', isObject));
  const listed = Object.entries<Entry>(types as Record<string, Entry>).map(
    ([key, entry]): ArgumentType => {
      const codec = typeof entry === 'object' ? (entry as TypeCodec) : undefined;
      const type = codec ? codec.type : (entry as TypeCodec['type']);
      if (
        !isFunction(type) ||
        !type.prototype ||
        (codec && !(isFunction(codec.encode) && isFunction(codec.decode)))
      ) {
        refuse('Each of "types"', 'a class or { type, encode, decode }', entry);
      }
      if (!codec && hidesState(type.prototype)) {
        throw new TypeError(
          `${nameOf(type)} keeps state outside its public fields, which would be lost. List it as { type, encode, decode }.`,
        );
      }
      return { name: Array.isArray(types) ? type.name : key, prototype: type.prototype, codec };
    },
  );
  const twin = listed.find(({ name }, i) => listed.findIndex((other) => other.name === name) < i);
  if (twin) {
    throw new TypeError(
      `Two of "types" are called ${describe(twin.name)}. Give "types" as an object, with a name for each.`,
    );
  }
  return listed;
}
