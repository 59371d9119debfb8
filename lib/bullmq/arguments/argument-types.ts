import { check, refuse, rule } from '../../core/support/check';
import { describe, nameOf } from '../../core/support/describe';
import { isFunction, isObject, lineage } from '../../core/support/values';
import { isFakeDate } from '../../core/toolkit/fake-date';
import { privateMembersOf } from '../../core/toolkit/private-members';
import { isNative } from '../../core/toolkit/reflection';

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

const KNOWN_PROTOTYPES = new Map<object | null, string>([
  [null, 'Object'],
  [Object.prototype, 'Object'],
  [Array.prototype, 'Array'],
  [Buffer.prototype, 'Buffer'],
  [URL.prototype, 'URL'],
  [URLSearchParams.prototype, 'URLSearchParams'],
]);

/** The name of the built-in class, of any realm, that has this prototype; otherwise `''`. */
export function builtInClassOf(prototype: object | null): string {
  const known = KNOWN_PROTOTYPES.get(prototype);
  if (known !== undefined) return known;
  if (!Object.hasOwn(prototype!, 'constructor')) return '';
  const { constructor } = prototype!;
  if (isFakeDate(constructor)) return 'Date';
  return isNative(constructor) ? constructor.name : '';
}

/** Checks the option `types`, and lists its classes. */
export function readTypes(types: ArgumentTypes = []): ArgumentType[] {
  check('The option "types"', types, rule('an array or an object of classes', isObject));
  const entries = Object.entries<Entry>(types as Record<string, Entry>);
  const listed = entries.map(([key, entry]) => {
    const { type, codec } = readEntry(entry);
    return { name: Array.isArray(types) ? type.name : key, prototype: type.prototype, codec };
  });
  const names = listed.map(({ name }) => name);
  const twin = names.find((name, i) => names.indexOf(name) < i);
  if (twin === undefined) return listed;
  throw new TypeError(
    `Two of "types" are called ${describe(twin)}. Give "types" as an object, with a name for each.`,
  );
}

function readEntry(entry: Entry): { type: TypeCodec['type']; codec: TypeCodec | undefined } {
  const codec = typeof entry === 'object' ? (entry as TypeCodec) : undefined;
  const type = codec ? codec.type : (entry as TypeCodec['type']);
  const isClass = isFunction(type) && Boolean(type.prototype);
  const lacksMethod = codec && !(isFunction(codec.encode) && isFunction(codec.decode));
  if (!isClass || lacksMethod) {
    refuse('Each of "types"', 'a class or { type, encode, decode }', entry);
  }
  if (codec || !hidesState(type.prototype)) return { type, codec };
  throw new TypeError(
    `${nameOf(type)} has private members, or keeps state outside its public fields, ` +
      'which would be lost. List it as { type, encode, decode }.',
  );
}

function hidesState(prototype: object): boolean {
  // The runtime's own classes, such as DOMException, have a tag.
  if (Symbol.toStringTag in prototype) return true;
  return lineage(prototype).some(({ constructor }) => {
    if (isNative(constructor)) return !/^Object$|Error$/.test(constructor.name);
    const { fields, hasMethods } = privateMembersOf(constructor);
    return fields.length > 0 || hasMethods;
  });
}
