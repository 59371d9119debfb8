import { ARRAY, check } from '../../support/check';
import { isString } from '../../support/values';
import { readTypes, type ArgumentType, type ArgumentTypes } from './argument-types';
import { decode } from './decode';
import { encode } from './encode';
import { plainCopy } from './plain-copy';

/** Arguments as a job holds them: as they are if they are plain JSON, or else as devalue's text. */
export type StoredArguments = unknown[] | string;

/** Turns arguments into what a job holds, and back, for one list of argument types. */
export class ArgumentFormat {
  readonly #typesByName: Map<string, ArgumentType>;
  readonly #typesByPrototype: Map<object, ArgumentType>;

  constructor(
    types: ArgumentTypes | undefined,
    /** Whether the store gives JSON back unchanged. PostgreSQL sorts keys, and refuses some text. */
    private readonly keepsJson: boolean,
  ) {
    const listed = readTypes(types);
    this.#typesByName = new Map(listed.map((type) => [type.name, type]));
    this.#typesByPrototype = new Map(listed.reverse().map((type) => [type.prototype, type]));
  }

  /** A copy to store. Throws if an argument would not arrive as sent. */
  write(args: readonly unknown[], jobName: string, _maxBytes: number): StoredArguments {
    return (this.keepsJson && plainCopy(args)) || encode(args, this.#typesByPrototype, jobName);
  }

  /** The arguments that were stored. Throws an `UnlistedTypeError` if `types` lacks a class. */
  read(stored: StoredArguments): unknown[] {
    if (!isString(stored)) return stored;
    const args = decode(stored, this.#typesByName);
    check('They', args, ARRAY);
    return args as unknown[];
  }
}
