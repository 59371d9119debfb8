import { describe, describeName, nameOf } from '../../support/describe';
import { isFunction, isObject, isString } from '../../support/values';
import { nativeName, type ArgumentType } from './argument-types';
import { devalue } from '../peers';

/** The properties of an error that matter though they aren't enumerable. */
const ERROR_PROPERTIES = ['name', 'message', 'stack', 'cause', 'errors'];

/** The error classes that need no listing. */
export const ERROR_CLASSES = [
  'Error',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
  'AggregateError',
];

const COLLECTIONS_AND_VALUES = ['Array', 'Map', 'Set', 'Date', 'RegExp'];
const BINARY = /^(ArrayBuffer|DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

/** The tags under which a job holds what devalue doesn't know. They are part of the job format. */
type Tag = 'Error' | 'Instance' | 'Coded' | 'Buffer';

/** A step of a path: an index, a key, or a function that words it. */
type Step = number | string | (() => string);

type Fields = Record<string, unknown>;

/**
 * Encodes arguments with devalue. It looks at every value first, because devalue turns some into
 * others without a word (a subclass of Map into a Map), and can't give the path of all it refuses.
 */
export function encode(
  args: readonly unknown[],
  types: ReadonlyMap<object, ArgumentType>,
  jobName: string,
): string {
  const survey = new Survey(types, jobName);
  survey.visit(args);
  const reducers: Record<string, (value: unknown) => unknown> = {};
  for (const [tag, parts] of survey.tagged) reducers[tag] = (value) => parts.get(value);
  return devalue().stringify(args, reducers);
}

/** One walk through a job's arguments. */
class Survey {
  /** What to store in place of each value that needs a tag. */
  readonly tagged = new Map<Tag, Map<unknown, unknown[]>>();
  readonly #path: Step[] = [];
  /**
   * For an object being visited, how many `encode` results are open around it; afterwards,
   * `Infinity`.
   */
  readonly #seen = new Map<object, number>();
  #coding = 0;

  constructor(
    private readonly types: ReadonlyMap<object, ArgumentType>,
    private readonly jobName: string,
  ) {}

  visit(value: unknown): void {
    if (isFunction(value) || typeof value === 'symbol') this.#refuse(`a ${typeof value}`);
    if (!isObject(value)) return;
    const coding = this.#seen.get(value);
    if (coding === undefined) {
      this.#seen.set(value, this.#coding);
      this.#visitObject(value);
      this.#seen.set(value, Infinity);
    } else if (coding < this.#coding) {
      // `decode` needs its input whole, so no cycle may pass through it.
      this.#refuse('part of a cycle through a class with "encode"');
    }
  }

  #visitAt(step: Step, value: unknown): void {
    this.#path.push(step);
    this.visit(value);
    this.#path.pop();
  }

  #visitObject(value: Fields): void {
    const prototype = Object.getPrototypeOf(value);
    const type = this.types.get(prototype);
    if (type?.codec) return this.#visitCoded(value, type);
    if (
      Object.getOwnPropertySymbols(value).some((key) =>
        Object.prototype.propertyIsEnumerable.call(value, key),
      )
    ) {
      this.#refuse('an object with a symbol as key');
    }

    const native = nativeClassOf(prototype);
    if (native === 'Object') this.#visitFields(value, Object.keys(value));
    else if (type || ERROR_CLASSES.includes(native)) {
      this.#visitInstance(value, type ? 'Instance' : 'Error', type?.name ?? native);
    } else if (prototype === Buffer.prototype) {
      this.#tag('Buffer', value, [(value as unknown as Buffer).toString('base64')]);
    } else if (!BINARY.test(native)) this.#visitBuiltIn(value, native, prototype);
  }

  #visitFields(value: Fields, keys: string[]): void {
    for (const key of keys) {
      if (key === '__proto__') this.#refuse('an object with the key "__proto__"');
      this.#visitAt(key, value[key]);
    }
  }

  #visitCoded(value: object, { name, codec }: ArgumentType): void {
    const encoded = codec!.encode(value);
    this.#coding++;
    this.visit(encoded);
    this.#coding--;
    this.#tag('Coded', value, [name, encoded]);
  }

  #visitInstance(value: Fields, tag: Tag, name: string): void {
    const keys = Object.keys(value);
    const hidden = ERROR_PROPERTIES.filter(
      (key) => Object.hasOwn(value, key) && !keys.includes(key),
    );
    this.#visitFields(value, [...keys, ...hidden]);
    this.#tag(tag, value, [
      name,
      ...[keys, hidden].map((chosen) => Object.fromEntries(chosen.map((key) => [key, value[key]]))),
    ]);
  }

  #visitBuiltIn(value: object, native: string, prototype: object): void {
    if (
      !COLLECTIONS_AND_VALUES.includes(native) &&
      prototype !== URL.prototype &&
      prototype !== URLSearchParams.prototype
    ) {
      this.#refuse(
        `an instance of ${nameOf(value)}`,
        native ? '' : ' List its class in "types", or send plain data.',
      );
    }
    // An array's indices come first among its keys.
    const lastKey = Object.keys(value).at(-1);
    if (lastKey !== undefined && (native !== 'Array' || !/^(0|[1-9]\d*)$/.test(lastKey))) {
      this.#refuse(
        `an instance of ${nameOf(value)} with a property ${describe(lastKey)}, which would be lost`,
      );
    }

    if (native === 'Array') (value as unknown[]).forEach((item, i) => this.#visitAt(i, item));
    if (native === 'Set') {
      [...(value as Set<unknown>)].forEach((item, i) =>
        this.#visitAt(() => `.values()[${i}]`, item),
      );
    }
    if (native !== 'Map') return;
    [...(value as Map<unknown, unknown>)].forEach(([key, item], i) => {
      this.#visitAt(() => `.keys()[${i}]`, key);
      this.#visitAt(() => `.get(${describe(key)})`, item);
    });
  }

  #tag(tag: Tag, value: object, parts: unknown[]): void {
    this.tagged.set(tag, (this.tagged.get(tag) ?? new Map()).set(value, parts));
  }

  #refuse(what: string, advice = ''): never {
    const path = this.#path.map((step) => {
      if (isFunction(step)) return step();
      return isString(step) && describeName(step) === step ? `.${step}` : `[${describe(step)}]`;
    });
    throw new TypeError(
      `Can't queue ${describe(this.jobName)}: args${path.join('')} is ${what}.${advice}`,
    );
  }
}

/** The name of the language's own class that has this prototype, or `''`. */
function nativeClassOf(prototype: object | null): string {
  if (prototype === null || prototype === Object.prototype) return 'Object';
  if (prototype === Array.prototype) return 'Array';
  return (Object.hasOwn(prototype, 'constructor') && nativeName(prototype.constructor)) || '';
}
