import { describe, nameOf } from '../../core/util/describe';
import { isFunction, isObject, isString } from '../../core/util/values';
import { builtInClassOf, type ArgumentType } from './argument-types';
import { checkItemCount, emptyArray, isIndex } from './arrays';
import { leafCopierFor } from './leaves';
import type { Step } from './path';
import { checkHasNoProperties, readProperties, refuseLoss } from './properties';
import { BYTES_PER_VALUE } from './size-budget';
import { ERROR_CLASSES, Tagged } from './tagged';
import { MAX_DEPTH, type Walk } from './walk';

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
  private readonly copies = new Map<object, object>();
  /** For each object being copied, how many results of `encode` were open around it. */
  private readonly open = new Map<object, number>();
  private openCodings = 0;

  constructor(
    private readonly listed: ReadonlyMap<object, ArgumentType>,
    private readonly walk: Walk,
  ) {}

  copy(value: unknown): unknown {
    this.walk.budget.spend(BYTES_PER_VALUE);
    if (isObject(value)) return this.copyOnce(value);
    if (isFunction(value) || typeof value === 'symbol') this.walk.refuse(`a ${typeof value}`);
    if (!isJsonPrimitive(value)) this.isPlainJson = false;
    const hasLength = isString(value) || typeof value === 'number' || typeof value === 'bigint';
    if (hasLength) this.walk.budget.spendOnPrimitive(value);
    return value;
  }

  private copyOnce(value: object): object {
    const earlier = this.copies.get(value);
    if (earlier === undefined) {
      if (this.walk.depth > MAX_DEPTH) this.walk.refuseDepth();
      this.open.set(value, this.openCodings);
      const copy = this.copyObject(value);
      this.open.delete(value);
      return copy;
    }
    // `decode` needs its input whole, so no cycle may pass through it.
    const passesThroughCodec = (this.open.get(value) ?? Infinity) < this.openCodings;
    if (passesThroughCodec) this.walk.refuse('part of a cycle through a class with "encode"');
    // In JSON, an object met twice would arrive as two.
    this.isPlainJson = false;
    return earlier;
  }

  private copyObject(value: Fields): object {
    const prototype = Object.getPrototypeOf(value);
    const type = this.listed.get(prototype);
    const className = builtInClassOf(prototype);
    if (className === 'Array' && Array.isArray(value) && !type) return this.copyArray(value);
    if (className === 'Object' && !type?.codec) return this.copyPlain(value, prototype);

    this.isPlainJson = false;
    if (type?.codec) return this.copyCoded(value, type);
    if (type) return this.copyInstance(value, 'Instance', type.name);
    if (ERROR_CLASSES.includes(className)) return this.copyInstance(value, 'Error', className);
    return this.copyBuiltIn(value, className);
  }

  private copyPlain(value: Fields, prototype: object | null): object {
    if (prototype === null) this.isPlainJson = false;
    const copy = this.register(value, prototype === null ? Object.create(null) : {});
    return this.copyFields(value, readProperties(value, this.walk, []).fields, copy);
  }

  private copyArray(array: unknown[]): unknown[] {
    checkItemCount(array, this.walk.budget);
    const { fields } = readProperties(array, this.walk, ['length']);
    // An array's indices come first among its keys.
    const lastKey = fields.at(-1);
    if (lastKey !== undefined && !isIndex(lastKey)) refuseLoss(array, lastKey, this.walk);

    const hasHoles = fields.length < array.length;
    if (hasHoles) this.isPlainJson = false;
    const copy = this.register(array, hasHoles ? emptyArray(array.length) : []);
    for (const index of fields.map(Number)) copy[index] = this.copyProperty(array, index);
    return copy;
  }

  private copyCoded(value: object, { name, codec }: ArgumentType): Tagged {
    const copy = this.register(value, new Tagged('Coded', [name]));
    const encoded = codec!.encode(value);
    this.openCodings++;
    // An empty step, so that a codec whose results need it again meets the limit of depth.
    copy.parts.push(this.copyAt(() => '', encoded));
    this.openCodings--;
    return copy;
  }

  private copyInstance(value: Fields, tag: 'Instance' | 'Error', name: string): Tagged {
    const isError = tag === 'Error' || value instanceof Error;
    const { fields, hidden } = readProperties(value, this.walk, ERROR_PROPERTIES, isError);
    const copy = this.register(value, new Tagged(tag, [name]));
    copy.parts.push(this.copyFields(value, fields, {}), this.copyFields(value, hidden, {}));
    return copy;
  }

  private copyBuiltIn(value: object, className: string): object {
    const copy = this.copyContents(value, className);
    checkHasNoProperties(value, className, this.walk);
    return copy;
  }

  private copyContents(value: any, className: string): object {
    if (className === 'Set') return this.copySet(value);
    if (className === 'Map') return this.copyMap(value);
    const copyLeaf = leafCopierFor(className);
    if (copyLeaf) return this.register(value, copyLeaf(value, this.walk.budget));
    const advice = className ? '' : ' List its class in "types", or send plain data.';
    this.walk.refuse(`an instance of ${nameOf(value)}`, advice);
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
      if (key === '__proto__') this.walk.refuse('an object with the key "__proto__"');
      this.walk.budget.spend(key.length);
      copy[key] = this.copyProperty(value, key);
    }
    return copy;
  }

  /** It enters before it reads, so that a getter's error has the right path. */
  private copyProperty(owner: Fields, key: string | number): unknown {
    this.walk.enter(key);
    const copy = this.copy(owner[key]);
    this.walk.leave();
    return copy;
  }

  private copyAt(step: Step, value: unknown): unknown {
    this.walk.enter(step);
    const copy = this.copy(value);
    this.walk.leave();
    return copy;
  }

  /** Notes a copy before it is filled, so that a cycle finds it. */
  private register<Copy extends object>(value: object, copy: Copy): Copy {
    this.copies.set(value, copy);
    return copy;
  }
}

function isJsonPrimitive(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return value !== undefined && typeof value !== 'bigint';
}
