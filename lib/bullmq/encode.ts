import { describe, describeName, nameOf } from '../support/describe';
import { isFunction, isObject } from '../support/values';
import { nativeName, type ArgumentType } from './argument-types';
import { devalue } from './peers';

/** The properties of an error that matter though they aren't enumerable. */
const ERROR_PROPERTIES = ['name', 'message', 'stack', 'cause', 'errors'];

/** The error classes that need no listing. */
export const ERROR_CLASSES = ['Error', 'EvalError', 'RangeError', 'ReferenceError', 'SyntaxError', 'TypeError', 'URIError', 'AggregateError'];

const BINARY = /^(ArrayBuffer|DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

/** The tags under which a job holds what devalue doesn't know. They are part of the job format. */
type Tag = 'Error' | 'Instance' | 'Coded';

/**
 * Encodes arguments with devalue. It looks at every value first, because devalue turns some into
 * others without a word (a subclass of Map into a Map), and can't give the path of all it refuses.
 */
export function encode(args: readonly unknown[], types: ReadonlyMap<object, ArgumentType>, subject: string): string {
  const seen = new Set<object>();
  const tagged: Record<Tag, Map<unknown, unknown>> = { Error: new Map(), Instance: new Map(), Coded: new Map() };
  /** The objects being visited, with how many `encode` results were open around each. */
  const ancestors = new Map<object, number>();
  let coding = 0;
  const path: (() => string)[] = [];

  const refuse = (what: string, advice = ''): never => {
    throw new TypeError(`Can't queue ${subject}: args${path.map((step) => step()).join('')} is ${what}.${advice}`);
  };
  const visitAt = (step: () => string, value: unknown): void => {
    path.push(step);
    visit(value);
    path.pop();
  };
  const visitFields = (value: Record<string, unknown>, keys: string[]): Record<string, unknown> => {
    if (keys.includes('__proto__')) refuse('an object with the key "__proto__"');
    const fields = keys.map((key) => [key, value[key]] as const);
    for (const [key, field] of fields) visitAt(() => (describeName(key) === key ? `.${key}` : `[${describe(key)}]`), field);
    return Object.fromEntries(fields);
  };

  function visit(value: unknown): void {
    if (isFunction(value) || typeof value === 'symbol') refuse(`a ${typeof value}`);
    if (!isObject(value)) return;
    // `decode` needs its input whole, so no cycle may pass through it.
    if ((ancestors.get(value) ?? coding) < coding) refuse('part of a cycle through a class with "encode"');
    if (seen.has(value)) return;
    seen.add(value);
    ancestors.set(value, coding);
    visitObject(value);
    ancestors.delete(value);
  }

  function visitObject(value: Record<string, unknown>): void {
    const prototype = Object.getPrototypeOf(value);
    const type = types.get(prototype);
    if (type?.codec) return visitCoded(value, type);
    if (Object.getOwnPropertySymbols(value).some((key) => Object.prototype.propertyIsEnumerable.call(value, key))) refuse('an object with a symbol as key');

    const native = prototype === null ? 'Object' : Object.hasOwn(prototype, 'constructor') ? nativeName(prototype.constructor) ?? '' : '';
    if (native === 'Object') visitFields(value, Object.keys(value));
    else if (type || ERROR_CLASSES.includes(native)) visitInstance(value, type ? 'Instance' : 'Error', type?.name ?? native);
    else if (!BINARY.test(native) && prototype !== Buffer.prototype) visitBuiltIn(value, native, prototype);
  }

  function visitCoded(value: object, { name, codec }: ArgumentType): void {
    const encoded = codec!.encode(value);
    coding++;
    visit(encoded);
    coding--;
    tagged.Coded.set(value, [name, encoded]);
  }

  function visitInstance(value: Record<string, unknown>, tag: Tag, name: string): void {
    const keys = Object.keys(value);
    const hidden = ERROR_PROPERTIES.filter((key) => Object.hasOwn(value, key) && !keys.includes(key));
    tagged[tag].set(value, [name, visitFields(value, keys), visitFields(value, hidden)]);
  }

  function visitBuiltIn(value: object, native: string, prototype: object): void {
    if (!/^(Array|Map|Set|Date|RegExp)$/.test(native) && prototype !== URL.prototype && prototype !== URLSearchParams.prototype) {
      refuse(`an instance of ${nameOf(value)}`, native ? '' : ' List its class in "types", or send plain data.');
    }
    const extra = Object.keys(value).find((key) => native !== 'Array' || !/^(0|[1-9]\d*)$/.test(key));
    if (extra !== undefined) refuse(`an instance of ${nameOf(value)} with a property ${describe(extra)}, which would be lost`);

    if (native === 'Array') (value as unknown[]).forEach((item, i) => visitAt(() => `[${i}]`, item));
    if (native === 'Set') [...(value as Set<unknown>)].forEach((item, i) => visitAt(() => `.values()[${i}]`, item));
    if (native !== 'Map') return;
    [...(value as Map<unknown, unknown>)].forEach(([key, item], i) => {
      visitAt(() => `.keys()[${i}]`, key);
      visitAt(() => `.get(${describe(key)})`, item);
    });
  }

  visit(args);
  return devalue().stringify(args, {
    Error: (value) => tagged.Error.get(value),
    Instance: (value) => tagged.Instance.get(value),
    Coded: (value) => tagged.Coded.get(value),
    Buffer: (value) => Buffer.isBuffer(value) && [value.toString('base64')],
  });
}
