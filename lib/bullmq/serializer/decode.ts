import { isDeepStrictEqual } from 'node:util';
import { describe } from '../../core/util/describe';
import { isString, type Class } from '../../core/util/values';
import { BrokenJobError } from '../errors';
import { devalue } from '../peers';
import { ERROR_CLASSES } from './devalue';
import type { ArgumentType, TypeCodec } from './types';

type Fields = Record<string, unknown>;
/** An instance as it is stored: its class's name, its enumerable and its non-enumerable fields. */
type InstanceParts = [name: string, fields?: Fields, hidden?: Fields];

/** This worker's `types` can't rebuild a value. Another worker's may, so the job is retried. */
class TypeMismatchError extends Error {}

/** Reads arguments from devalue's text. Throws a `BrokenJobError` if no `types` would help. */
export function decode(text: string, types: ReadonlyMap<string, ArgumentType>): unknown[] {
  const { parse } = devalue();
  try {
    const args = parse(text, reviversFor(types));
    if (!Array.isArray(args)) throw new Error('They are not an array.');
    return args;
  } catch (cause) {
    const ErrorClass = cause instanceof TypeMismatchError ? Error : BrokenJobError;
    // The message of JSON's own error would quote the arguments, and this error is logged.
    const reason = cause instanceof SyntaxError ? 'They are not JSON.' : (cause as Error).message;
    throw new ErrorClass(`The job's arguments can't be read: ${reason}`, { cause });
  }
}

function reviversFor(
  types: ReadonlyMap<string, ArgumentType>,
): Record<string, (parts: any) => unknown> {
  // In a cycle, devalue asks for an instance before its parts are complete, and again afterwards.
  // It gets the same instance each time, with the fields that are ready.
  const instances = new Map<InstanceParts, object>();
  const revive = (parts: InstanceParts, prototype: object): object => {
    const instance = instances.get(parts) ?? createEmptyInstance(prototype);
    instances.set(parts, instance);
    defineFields(instance, parts[1], true);
    defineFields(instance, parts[2], false);
    return instance;
  };
  const migrated = new Set<InstanceParts>();
  const migrate = (parts: InstanceParts, { name, prototype, codec }: ArgumentType): unknown => {
    const isInCycle = migrated.has(parts) || parts[1] === undefined;
    if (isInCycle) refuseMigration(name, new Error('it is part of a cycle'));
    migrated.add(parts);
    try {
      return migrateToCodec(codec!, revive(parts, prototype), { ...parts[2], ...parts[1] });
    } catch (cause) {
      refuseMigration(name, cause as Error);
    }
  };
  return {
    Error: (parts: InstanceParts) => revive(parts, errorPrototype(parts[0])),
    Instance(parts: InstanceParts) {
      const type = types.get(parts[0]) ?? refuseType(parts[0], 'a class');
      return type.codec ? migrate(parts, type) : revive(parts, type.prototype);
    },
    Coded([name, encoded]) {
      const type = types.get(name);
      return type?.codec ? applyCodec(type, encoded) : refuseType(name, '{ type, encode, decode }');
    },
    Buffer: ([base64]) => Buffer.from(String(base64), 'base64'),
  };
}

function refuseType(name: string, form: string): never {
  throw new TypeMismatchError(
    `"types" has no ${describe(name)} as the sender lists it. Add it to the worker's, as ${form}.`,
  );
}

function refuseMigration(name: string, cause: Error): never {
  throw new TypeMismatchError(
    `${describe(name)} was stored as its fields, before it had "encode" and "decode", and ` +
      `${cause.message}. In "types", keep that name for a class with the old fields, and list ` +
      'the codec before it under a new name.',
    { cause },
  );
}

function applyCodec({ name, codec }: ArgumentType, encoded: unknown): unknown {
  try {
    return codec!.decode(encoded);
  } catch (cause) {
    throw new TypeMismatchError(`The decode of ${describe(name)} threw ${describe(cause)}.`, {
      cause,
    });
  }
}

function errorPrototype(name: string): object {
  if (!ERROR_CLASSES.includes(name)) {
    throw new Error(`${describe(name)} is no built-in error class.`);
  }
  return (globalThis as unknown as Record<string, Class>)[name].prototype;
}

/** Creates an instance without fields, and without calling its constructor. */
function createEmptyInstance(prototype: object): object {
  if (prototype !== Error.prototype && !(prototype instanceof Error)) {
    return Object.create(prototype);
  }
  const error = new Error();
  delete error.stack;
  return Object.setPrototypeOf(error, prototype);
}

// The fields are defined and not assigned, so that no setter runs.
function defineFields(instance: object, fields: Fields | undefined, enumerable: boolean): void {
  for (const [key, value] of Object.entries(fields ?? {})) {
    Object.defineProperty(instance, key, { value, enumerable, writable: true, configurable: true });
  }
}

/** The value that one way of migrating gave, or `undefined` if that way doesn't fit the fields. */
type Migrated = { value: unknown } | undefined;

/**
 * Reads an instance that an earlier deploy stored as its fields, for a class that now has a codec.
 * `instance` is what those fields give without the codec. The fields are not what `encode` returns,
 * so two ways are tried. It throws if neither fits or they disagree, since the value would be a
 * guess.
 */
function migrateToCodec(codec: TypeCodec, instance: object, fields: Fields): unknown {
  const errors: unknown[] = [];
  const attempt = (read: () => Migrated): Migrated => {
    try {
      return read();
    } catch (error) {
      errors.push(error);
      return undefined;
    }
  };
  const roundTripped = attempt(() => migrateByRoundTrip(codec, instance));
  const decoded = attempt(() => migrateByDecode(codec, fields));

  if (roundTripped && decoded && !isDeepStrictEqual(roundTripped.value, decoded.value)) {
    throw new Error('its fields and "decode" give different values');
  }
  const migrated = decoded ?? roundTripped;
  if (migrated !== undefined) return migrated.value;
  const thrown = errors.length > 0 ? ` (the codec threw ${describe(errors)})` : '';
  throw new AggregateError(errors, `neither "encode" nor "decode" can read those fields${thrown}`);
}

/** Keeps the instance if it survives `encode` and `decode`: then its fields still fit. */
function migrateByRoundTrip(codec: TypeCodec, instance: object): Migrated {
  const value = codec.decode(codec.encode(instance));
  return isDeepStrictEqual(value, instance) ? { value } : undefined;
}

/**
 * Passes the old fields to `decode`, if it was written to accept them. That shows in what it reads:
 * either all of the fields, or some of them and no name that they lack.
 */
function migrateByDecode(codec: TypeCodec, fields: Fields): Migrated {
  const keysRead = new Set<string>();
  const get = (target: Fields, key: string | symbol): unknown => {
    if (isString(key)) keysRead.add(key);
    return Reflect.get(target, key);
  };
  codec.decode(new Proxy({ ...fields }, { get }));

  const names = Object.keys(fields);
  const readsSome = names.some((name) => keysRead.has(name));
  const readsAll = names.every((name) => keysRead.has(name));
  const expectsOthers = [...keysRead].some((name) => !(name in fields));
  const knowsFields = readsSome && (readsAll || !expectsOthers);
  // `decode` is called again, because its first result may hold the Proxy.
  return knowsFields ? { value: codec.decode(fields) } : undefined;
}
