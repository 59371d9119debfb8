import { isDeepStrictEqual } from 'node:util';
import { describe } from '../../core/util/describe';
import { isString } from '../../core/util/values';
import type { TypeCodec } from './argument-types';

// A job may hold an instance as its fields, from a deploy at which its class had no codec. Those
// fields are not what `encode` returns, so `decode` gets them only if it was written to read them.

type Fields = Record<string, unknown>;

/** What one way of reading gave. It is `undefined` if that way doesn't fit the stored fields. */
type Reading = { value: unknown } | undefined;

/**
 * Reads an instance that was stored as its fields, for a class that now has a codec. `instance` is
 * what those fields give without the codec. It throws the reason if the value would be a guess.
 */
export function readWithLaterCodec(codec: TypeCodec, instance: object, fields: Fields): unknown {
  const errors: unknown[] = [];
  const attempt = (read: () => Reading): Reading => {
    try {
      return read();
    } catch (error) {
      errors.push(error);
      return undefined;
    }
  };
  const asWritten = attempt(() => readAsWritten(codec, instance));
  const converted = attempt(() => readThroughDecode(codec, fields));

  if (asWritten && converted && !isDeepStrictEqual(asWritten.value, converted.value)) {
    throw new Error('its fields and "decode" give different values');
  }
  const reading = converted ?? asWritten;
  if (reading !== undefined) return reading.value;
  const thrown = errors.length > 0 ? ` (the codec threw ${describe(errors)})` : '';
  throw new AggregateError(errors, `neither "encode" nor "decode" can read those fields${thrown}`);
}

/** The stored fields still fit the class if the codec carries the instance unchanged. */
function readAsWritten(codec: TypeCodec, instance: object): Reading {
  const value = codec.decode(codec.encode(instance));
  return isDeepStrictEqual(value, instance) ? { value } : undefined;
}

/** A `decode` that knows the old fields reads some, and looks for no other name in place of one. */
function readThroughDecode(codec: TypeCodec, fields: Fields): Reading {
  const asked = new Set<string>();
  const get = (target: Fields, key: string | symbol): unknown => {
    if (isString(key)) asked.add(key);
    return Reflect.get(target, key);
  };
  codec.decode(new Proxy({ ...fields }, { get }));

  const names = Object.keys(fields);
  const readsSome = names.some((name) => asked.has(name));
  const readsAll = names.every((name) => asked.has(name));
  const expectsOthers = [...asked].some((name) => !(name in fields));
  const knowsFields = readsSome && (readsAll || !expectsOthers);
  // It is called again, because the result may keep its argument, which must not be the Proxy.
  return knowsFields ? { value: codec.decode(fields) } : undefined;
}
