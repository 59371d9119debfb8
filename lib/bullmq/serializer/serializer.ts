import type { Logger } from '../../core/util/log';
import { isString } from '../../core/util/values';
import { devalue } from '../peers';
import { Copier } from './copier';
import { decode } from './decode';
import { REDUCERS } from './devalue';
import { Traversal } from './traversal';
import { resolveTypes, type ArgumentType, type ArgumentTypes } from './types';

/** Arguments as a job holds them: an array if they are plain JSON, or else devalue's text. */
export type SerializedArguments = unknown[] | string;

/** Turns a listener's arguments into what a job holds, and back. */
export class Serializer {
  readonly #typesByName: Map<string, ArgumentType>;
  readonly #typesByPrototype: Map<object, ArgumentType>;

  constructor(
    types: ArgumentTypes | undefined,
    /** Whether the backend returns JSON unchanged. PostgreSQL sorts keys, and refuses some text. */
    private readonly backendPreservesJson: boolean,
    logger?: Logger,
  ) {
    const listed = resolveTypes(types, logger);
    this.#typesByName = new Map(listed.map((type) => [type.name, type]));
    // The list is reversed so that a class with several names is written under the first.
    this.#typesByPrototype = new Map(listed.reverse().map((type) => [type.prototype, type]));
  }

  /**
   * Serializes arguments. Throws if one would not arrive as it was sent, or if they are sure to
   * exceed `maxBytes`. `jobName` and `contextName` are only for the messages of those errors.
   */
  write(
    args: readonly unknown[],
    jobName: string,
    maxBytes: number,
    contextName?: string,
  ): SerializedArguments {
    const traversal: Traversal = new Traversal(jobName, maxBytes, contextName);
    try {
      return this.#write(args, traversal);
    } catch (error) {
      traversal.rethrowWithPath(error);
    }
  }

  /** Deserializes arguments. Throws if the text is malformed, or needs an unlisted class. */
  read(serialized: SerializedArguments): unknown[] {
    return isString(serialized) ? decode(serialized, this.#typesByName) : serialized;
  }

  #write(args: readonly unknown[], traversal: Traversal): SerializedArguments {
    const copier = new Copier(this.#typesByPrototype, traversal);
    const copy = copier.copy(args) as unknown[];
    // Most arguments are plain JSON, which is quicker than devalue, and readable in a dashboard.
    if (this.backendPreservesJson && copier.isPlainJson) {
      traversal.budget.spendOnRepeats();
      return copy;
    }
    // devalue calls every reducer for every value, so it gets them only if they are needed.
    const text = devalue().stringify(copy, copier.hasTags ? REDUCERS : undefined);
    // In devalue's text a surrogate can only be inside a string, where its escape means the same.
    return escapeLoneSurrogates(text);
  }
}

/** Escapes each unpaired UTF-16 surrogate as JSON does, because PostgreSQL refuses them. */
export function escapeLoneSurrogates(text: string): string {
  return text.replace(/\p{Surrogate}/gu, (unit) => JSON.stringify(unit).slice(1, -1));
}
