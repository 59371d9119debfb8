import { describe } from '../../core/util/describe';
import type { Class } from '../../core/util/values';
import { BrokenJobError } from '../broken-job-error';
import { devalue } from '../peers';
import type { ArgumentType } from './argument-types';
import { readWithLaterCodec } from './later-codec';
import { ERROR_CLASSES } from './tagged';

type Fields = Record<string, unknown>;
type Parts = [name: string, fields?: Fields, hidden?: Fields];

/** This side's `types` can't rebuild a value. Another worker's may. */
class TypesError extends Error {}

/** Reads arguments from devalue's text. Throws a `BrokenJobError` if no `types` would help. */
export function decode(text: string, types: ReadonlyMap<string, ArgumentType>): unknown[] {
  const { parse } = devalue();
  try {
    const args = parse(text, reviversFor(types));
    if (!Array.isArray(args)) throw new Error(`They are no array, but ${describe(args)}.`);
    return args;
  } catch (cause) {
    const Kind = cause instanceof TypesError ? Error : BrokenJobError;
    throw new Kind(`The job's arguments can't be read: ${(cause as Error).message}`, { cause });
  }
}

function reviversFor(
  types: ReadonlyMap<string, ArgumentType>,
): Record<string, (parts: any) => unknown> {
  // In a cycle, devalue asks for an instance before its parts are whole, and again afterwards.
  // It gets the same instance each time, with the fields that are ready.
  const instances = new Map<Parts, object>();
  const revive = (parts: Parts, prototype: object): object => {
    const instance = instances.get(parts) ?? blank(prototype);
    instances.set(parts, instance);
    define(instance, parts[1], true);
    define(instance, parts[2], false);
    return instance;
  };
  const upgraded = new Set<Parts>();
  const upgrade = (parts: Parts, { name, prototype, codec }: ArgumentType): unknown => {
    const isInCycle = upgraded.has(parts) || parts[1] === undefined;
    if (isInCycle) refuseUpgrade(name, new Error('it is part of a cycle'));
    upgraded.add(parts);
    try {
      return readWithLaterCodec(codec!, revive(parts, prototype), { ...parts[2], ...parts[1] });
    } catch (cause) {
      refuseUpgrade(name, cause as Error);
    }
  };
  return {
    Error: (parts: Parts) => revive(parts, errorPrototype(parts[0])),
    Instance(parts: Parts) {
      const type = types.get(parts[0]) ?? refuseType(parts[0], 'a class');
      return type.codec ? upgrade(parts, type) : revive(parts, type.prototype);
    },
    Coded([name, encoded]) {
      const type = types.get(name);
      return type?.codec ? applyCodec(type, encoded) : refuseType(name, '{ type, encode, decode }');
    },
    Buffer: ([base64]) => Buffer.from(String(base64), 'base64'),
  };
}

function refuseType(name: string, form: string): never {
  throw new TypesError(
    `"types" has no ${describe(name)} as the sender lists it. Add it to the worker's, as ${form}.`,
  );
}

function refuseUpgrade(name: string, cause: Error): never {
  throw new TypesError(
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
    throw new TypesError(`The decode of ${describe(name)} threw ${describe(cause)}.`, { cause });
  }
}

function errorPrototype(name: string): object {
  if (!ERROR_CLASSES.includes(name)) {
    throw new Error(`${describe(name)} is no built-in error class.`);
  }
  return (globalThis as unknown as Record<string, Class>)[name].prototype;
}

/** An instance without fields, made without calling its constructor. */
function blank(prototype: object): object {
  if (prototype !== Error.prototype && !(prototype instanceof Error)) {
    return Object.create(prototype);
  }
  const error = new Error();
  delete error.stack;
  return Object.setPrototypeOf(error, prototype);
}

// Defined and not assigned, so that no setter runs.
function define(instance: object, fields: Fields | undefined, enumerable: boolean): void {
  for (const [key, value] of Object.entries(fields ?? {})) {
    Object.defineProperty(instance, key, { value, enumerable, writable: true, configurable: true });
  }
}
