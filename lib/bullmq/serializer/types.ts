import { check, refuse, rule } from '../../core/util/checks';
import { describe, nameOf } from '../../core/util/describe';
import { warnOnce, type Logger } from '../../core/util/log';
import { privateMembersOf } from '../../core/util/private-members';
import {
  isFakeDate,
  isFunction,
  isNative,
  isObject,
  prototypeChain,
  sourceOf,
} from '../../core/util/values';

/** How to send instances of a class whose state isn't all in its fields. */
export interface TypeCodec<T = any> {
  /** The class whose instances `encode` and `decode` convert. */
  type: { prototype: T; name: string };
  /** Turns an instance into a value that can be queued. */
  encode(value: T): unknown;
  /** Rebuilds an instance from what `encode` returned. */
  decode(encoded: any): T;
}

/** A class whose instances are sent as their fields, or a codec for a class. */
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

/** A private member as it is written, or as a compiler rewrites a private field. */
const PRIVATE_SYNTAX =
  /\bthis\.#\w|__classPrivateField|__private(Get|Set|Add)|_class_?[pP]rivate_?[fF]ield/;
const WEAK_MAP_READ = /\.get\(this\s*\)/;
const WEAK_MAP_WRITE = /\.set\(this\s*,/g;

const KNOWN_PROTOTYPES = new Map<object | null, string>([
  [null, 'Object'],
  [Object.prototype, 'Object'],
  [Array.prototype, 'Array'],
  [Buffer.prototype, 'Buffer'],
  [URL.prototype, 'URL'],
  [URLSearchParams.prototype, 'URLSearchParams'],
]);

/** Returns the name of the built-in class, of any realm, with this prototype; otherwise `''`. */
export function builtInClassOf(prototype: object | null): string {
  const known = KNOWN_PROTOTYPES.get(prototype);
  if (known !== undefined) return known;
  if (!Object.hasOwn(prototype!, 'constructor')) return '';
  const { constructor } = prototype!;
  if (isFakeDate(constructor)) return 'Date';
  return isNative(constructor) ? constructor.name : '';
}

/** Checks the option `types`, and lists its classes. */
export function resolveTypes(types: ArgumentTypes = [], logger?: Logger): ArgumentType[] {
  check('The option "types"', types, rule('an array or an object of classes', isObject));
  const entries = Object.entries<Entry>(types as Record<string, Entry>);
  const listed = entries.map(([key, entry]) => {
    const { type, codec } = resolveEntry(entry);
    if (codec === undefined) checkNoHiddenState(type, logger);
    return { name: Array.isArray(types) ? type.name : key, prototype: type.prototype, codec };
  });
  const names = listed.map(({ name }) => name);
  const duplicate = names.find((name, i) => names.indexOf(name) < i);
  if (duplicate === undefined) return listed;
  throw new TypeError(
    `Two of "types" are called ${describe(duplicate)}. ` +
      'Give "types" as an object, with a name for each.',
  );
}

function resolveEntry(entry: Entry): { type: TypeCodec['type']; codec: TypeCodec | undefined } {
  const codec = typeof entry === 'object' ? (entry as TypeCodec) : undefined;
  const type = codec ? codec.type : (entry as TypeCodec['type']);
  const isClass = isFunction(type) && Boolean(type.prototype);
  const lacksMethod = codec && !(isFunction(codec.encode) && isFunction(codec.decode));
  if (!isClass || lacksMethod) {
    refuse('Each of "types"', 'a class or { type, encode, decode }', entry);
  }
  return { type, codec };
}

/** Throws for a class that surely has state beyond its public fields, and warns of one that may. */
function checkNoHiddenState(type: TypeCodec['type'], logger: Logger | undefined): void {
  const classes = prototypeChain(type.prototype).map(({ constructor }) => constructor);
  const suspects = classes.filter(mayHavePrivateMembers);
  // The runtime's own classes, such as DOMException, have a Symbol.toStringTag.
  const isBuiltIn = Symbol.toStringTag in type.prototype || classes.some(hasInternalState);
  if (isBuiltIn || suspects.some(surelyHasPrivateMembers)) {
    throw new TypeError(
      `${nameOf(type)} has private members, or keeps state outside its public fields, ` +
        'which would be lost. List it as { type, encode, decode }.',
    );
  }
  if (suspects.length === 0) return;
  warnOnce(
    `${nameOf(type)} may have private members, or keep state in a WeakMap. A job holds only its ` +
      'public fields. If the listener needs more, list it as { type, encode, decode }.',
    logger,
  );
}

function hasInternalState(type: { name: string }): boolean {
  return isNative(type) && !/^Object$|Error$/.test(type.name);
}

function mayHavePrivateMembers(type: unknown): boolean {
  const { fields, hasMethods } = privateMembersOf(type);
  return fields.length > 0 || hasMethods;
}

function surelyHasPrivateMembers(type: { prototype?: object }): boolean {
  const source = sourceOf(type);
  if (PRIVATE_SYNTAX.test(source)) return true;
  // A method that reads a WeakMap and fills it may only be caching its result.
  const members = Object.values(Object.getOwnPropertyDescriptors(type.prototype ?? {}));
  const methods = members.map(({ get, value }) => get ?? value).filter((each) => each !== type);
  const caching = methods.map(sourceOf).filter((text) => WEAK_MAP_READ.test(text));
  return countWeakMapWrites(source) > countWeakMapWrites(caching.join('\n'));
}

function countWeakMapWrites(source: string): number {
  return source.match(WEAK_MAP_WRITE)?.length ?? 0;
}
