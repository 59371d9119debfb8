import { describe, nameOf } from '../../core/util/describe';
import { isFunction, isObject, isString } from '../../core/util/values';
import { builtInCopierFor } from './built-ins';
import { createSparseArray, ERROR_CLASSES, Tagged } from './devalue';
import {
  checkHasNoProperties,
  checkItemCount,
  isArrayIndex,
  listProperties,
  refuseLostProperty,
} from './properties';
import { BYTES_PER_VALUE, MAX_DEPTH, type PathSegment, type Traversal } from './traversal';
import { builtInClassOf, type ArgumentType } from './types';

type Fields = Record<string, any>;

/** The properties of an error that matter though they aren't enumerable. */
const ERROR_PROPERTIES = ['name', 'message', 'stack', 'cause', 'errors'];

/**
 * Copies a job's arguments into values that JSON or devalue stores faithfully, and refuses the
 * rest. Each property is read once, so what is checked is what is sent.
 */
export class Copier {
  /** Whether JSON would carry all that has been copied without loss. */
  isPlainJson = true;
  /** Whether the copy has a `Tagged` in it. */
  hasTags = false;
  private readonly copies = new Map<object, object>();
  /** The objects on the current path, each with the `codecDepth` at which it was entered. */
  private readonly ancestors = new Map<object, number>();
  /** How many results of a codec's `encode` are on the current path. */
  private codecDepth = 0;

  constructor(
    private readonly typesByPrototype: ReadonlyMap<object, ArgumentType>,
    private readonly traversal: Traversal,
  ) {}

  copy(value: unknown): unknown {
    this.traversal.budget.spend(BYTES_PER_VALUE);
    if (isObject(value)) return this.copyOnce(value);
    if (isFunction(value) || typeof value === 'symbol') this.traversal.refuse(`a ${typeof value}`);
    if (!isJsonPrimitive(value)) this.isPlainJson = false;
    const hasLength = isString(value) || typeof value === 'number' || typeof value === 'bigint';
    if (hasLength) this.traversal.budget.spendOnPrimitive(value);
    return value;
  }

  private copyOnce(value: object): object {
    const earlier = this.copies.get(value);
    if (earlier === undefined) {
      if (this.traversal.depth > MAX_DEPTH) this.traversal.refuseDepth();
      this.ancestors.set(value, this.codecDepth);
      const copy = this.copyObject(value);
      this.ancestors.delete(value);
      return copy;
    }
    // A codec's `decode` needs its complete input, so no cycle may pass through a codec.
    const passesThroughCodec = (this.ancestors.get(value) ?? Infinity) < this.codecDepth;
    if (passesThroughCodec) this.traversal.refuse('part of a cycle through a class with "encode"');
    // In JSON, an object met twice would arrive as two.
    this.isPlainJson = false;
    return earlier;
  }

  private copyObject(value: Fields): object {
    const prototype = Object.getPrototypeOf(value);
    const type = this.typesByPrototype.get(prototype);
    const className = builtInClassOf(prototype);
    if (className === 'Array' && Array.isArray(value) && !type) return this.copyArray(value);
    if (className === 'Object' && !type?.codec) return this.copyPlain(value, prototype);

    this.isPlainJson = false;
    if (type?.codec) return this.copyWithCodec(value, type);
    if (type) return this.copyInstance(value, 'Instance', type.name);
    if (ERROR_CLASSES.includes(className)) return this.copyInstance(value, 'Error', className);
    return this.copyBuiltIn(value, className);
  }

  private copyPlain(value: Fields, prototype: object | null): object {
    if (prototype === null) this.isPlainJson = false;
    const copy = this.register(value, prototype === null ? Object.create(null) : {});
    return this.copyFields(value, listProperties(value, this.traversal, []).fields, copy);
  }

  private copyArray(array: unknown[]): unknown[] {
    checkItemCount(array, this.traversal.budget);
    const { fields } = listProperties(array, this.traversal, ['length']);
    // An array's indices come first among its keys.
    const lastKey = fields.at(-1);
    if (lastKey !== undefined && !isArrayIndex(lastKey)) {
      refuseLostProperty(array, lastKey, this.traversal);
    }

    const hasHoles = fields.length < array.length;
    if (hasHoles) this.isPlainJson = false;
    const copy = this.register(array, hasHoles ? createSparseArray(array.length) : []);
    for (let i = 0; i < fields.length; i++) {
      const index = hasHoles ? Number(fields[i]) : i;
      copy[index] = this.copyProperty(array, index);
    }
    return copy;
  }

  private copyWithCodec(value: object, { name, codec }: ArgumentType): Tagged {
    const copy = this.register(value, new Tagged('Coded', [name]));
    const encoded = codec!.encode(value);
    this.codecDepth++;
    // The empty segment adds depth, so that a codec that recurses forever reaches MAX_DEPTH.
    copy.parts.push(this.copyAt(() => '', encoded));
    this.codecDepth--;
    return copy;
  }

  private copyInstance(value: Fields, tag: 'Instance' | 'Error', name: string): Tagged {
    const isError = tag === 'Error' || value instanceof Error;
    const { fields, hidden } = listProperties(value, this.traversal, ERROR_PROPERTIES, isError);
    const copy = this.register(value, new Tagged(tag, [name]));
    copy.parts.push(this.copyFields(value, fields, {}), this.copyFields(value, hidden, {}));
    return copy;
  }

  private copyBuiltIn(value: object, className: string): object {
    const copy = this.copyContents(value, className);
    checkHasNoProperties(value, className, this.traversal);
    return copy;
  }

  private copyContents(value: any, className: string): object {
    if (className === 'Set') return this.copySet(value);
    if (className === 'Map') return this.copyMap(value);
    const copyValue = builtInCopierFor(className);
    if (copyValue) return this.register(value, copyValue(value, this.traversal.budget));
    const advice = className ? '' : ' List its class in "types", or send plain data.';
    this.traversal.refuse(`an instance of ${nameOf(value)}`, advice);
  }

  private copySet(set: Set<unknown>): Set<unknown> {
    const copy = this.register(set, new Set());
    for (const item of set) copy.add(this.copyAt(() => `.values()[${copy.size}]`, item));
    return copy;
  }

  private copyMap(map: Map<unknown, unknown>): Map<unknown, unknown> {
    const copy = this.register(map, new Map());
    for (const [key, item] of map) {
      const copiedKey = this.copyAt(() => `.keys()[${copy.size}]`, key);
      const copiedItem = this.copyAt(() => `.get(${describe(key)})`, item);
      copy.set(copiedKey, copiedItem);
    }
    return copy;
  }

  private copyFields(value: Fields, keys: string[], copy: Fields): Fields {
    for (const key of keys) {
      if (key === '__proto__') this.traversal.refuse('an object with the key "__proto__"');
      this.traversal.budget.spend(key.length);
      copy[key] = this.copyProperty(value, key);
    }
    return copy;
  }

  /** Extends the path before it reads the property, so that a getter's error has the right path. */
  private copyProperty(owner: Fields, key: string | number): unknown {
    this.traversal.enter(key);
    const copy = this.copy(owner[key]);
    this.traversal.leave();
    return copy;
  }

  private copyAt(segment: PathSegment, value: unknown): unknown {
    this.traversal.enter(segment);
    const copy = this.copy(value);
    this.traversal.leave();
    return copy;
  }

  /** Records a copy before it is filled, so that a circular reference finds it. */
  private register<Copy extends object>(value: object, copy: Copy): Copy {
    if (copy instanceof Tagged) this.hasTags = true;
    this.copies.set(value, copy);
    return copy;
  }
}

function isJsonPrimitive(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return value !== undefined && typeof value !== 'bigint';
}
