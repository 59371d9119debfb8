import { describe } from '../../support/describe';
import type { Class } from '../../support/values';
import type { ArgumentType } from './argument-types';
import { ERROR_CLASSES } from './encode';
import { devalue } from '../peers';

type Fields = Record<string, unknown>;
type Parts = [name: string, fields?: Fields, hidden?: Fields];

/** A job names a class that this side's `types` lacks. Another worker may have it. */
export class UnlistedTypeError extends Error {}

/** Reads what `encode` wrote. */
export function decode(text: string, types: ReadonlyMap<string, ArgumentType>): unknown {
  const listed = (name: string, coded: boolean): ArgumentType => {
    const type = types.get(name);
    if (!type || Boolean(type.codec) !== coded) {
      throw new UnlistedTypeError(
        `"types" has no ${describe(name)} as the sender lists it. Add it to the worker's, as ${coded ? '{ type, encode, decode }' : 'a class'}.`,
      );
    }
    return type;
  };
  const errorPrototype = (name: string): object => {
    if (!ERROR_CLASSES.includes(name)) {
      throw new Error(`${describe(name)} is no built-in error class`);
    }
    return (globalThis as unknown as Record<string, Class>)[name].prototype;
  };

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

  return devalue().parse(text, {
    Error: (parts: Parts) => revive(parts, errorPrototype(parts[0])),
    Instance: (parts: Parts) => revive(parts, listed(parts[0], false).prototype),
    Coded: ([name, encoded]: [string, unknown]) => listed(name, true).codec!.decode(encoded),
    Buffer: ([base64]: [string]) => Buffer.from(base64, 'base64'),
  });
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
