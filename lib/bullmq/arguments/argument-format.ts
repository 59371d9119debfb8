import { isString } from '../../core/util/values';
import { devalue } from '../peers';
import { escapeLoneSurrogates } from '../surrogates';
import { readTypes, type ArgumentType, type ArgumentTypes } from './argument-types';
import { Copier } from './copier';
import { decode } from './decode';
import { Tagged, TAGS } from './tagged';
import { Walk } from './walk';

const REDUCERS = Object.fromEntries(
  TAGS.map((tag) => [
    tag,
    (value: unknown) => value instanceof Tagged && value.tag === tag && value.parts,
  ]),
);

/** Arguments as a job holds them: as they are if they are plain JSON, or else as devalue's text. */
export type StoredArguments = unknown[] | string;

/** Turns arguments into what a job holds, and back, for one list of argument types. */
export class ArgumentFormat {
  readonly #typesByName: Map<string, ArgumentType>;
  readonly #typesByPrototype: Map<object, ArgumentType>;

  constructor(
    types: ArgumentTypes | undefined,
    /**
     * Whether the store gives JSON back unchanged. PostgreSQL sorts keys, and refuses some text.
     */
    private readonly keepsJson: boolean,
  ) {
    const listed = readTypes(types);
    this.#typesByName = new Map(listed.map((type) => [type.name, type]));
    this.#typesByPrototype = new Map(listed.reverse().map((type) => [type.prototype, type]));
  }

  /** A copy to store. Throws if an argument would not arrive as sent, or is sure not to fit. */
  write(
    args: readonly unknown[],
    jobName: string,
    maxBytes: number,
    contextName?: string,
  ): StoredArguments {
    const walk: Walk = new Walk(jobName, maxBytes, contextName);
    try {
      return this.#write(args, walk);
    } catch (error) {
      walk.rethrow(error);
    }
  }

  /** The arguments that were stored. */
  read(stored: StoredArguments): unknown[] {
    return isString(stored) ? decode(stored, this.#typesByName) : stored;
  }

  #write(args: readonly unknown[], walk: Walk): StoredArguments {
    const copier = new Copier(this.#typesByPrototype, walk);
    const copy = copier.copy(args) as unknown[];
    // Most arguments are plain JSON. It is quicker than devalue, and readable in a dashboard.
    if (this.keepsJson && copier.isPlainJson) {
      walk.budget.spendOnRepeats();
      return copy;
    }
    // In devalue's text surrogates can stand only within a string, where an escape means the same.
    return escapeLoneSurrogates(devalue().stringify(copy, REDUCERS));
  }
}
