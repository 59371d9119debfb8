import type { Delivery } from '../broadcasters/broadcaster';
import { checkListener } from '../conventions/check-listener';
import { isPublisher } from '../conventions/is-publisher';
import { isLibraryMethod } from '../conventions/library-methods';
import { camelCase, exactNames } from '../conventions/method-names';
import { findMethod } from '../conventions/methods';
import { check, OBJECT, rule } from '../support/check';
import { describe, nameOf } from '../support/describe';
import { isClass, isFunction, isObject, isString, type Callable } from '../support/values';
import { ArgumentFormat, type StoredArguments } from './arguments/argument-format';
import type { ArgumentTypes } from './arguments/argument-types';

/** A job's data. It is stored, so every later release must read this version. */
export interface JobData {
  version: 1;
  listener: string;
  method: string;
  event: string;
  args: StoredArguments;
  /** Set if the method is one of the library's own, such as `publish`, which `with` then named. */
  named?: true;
}

const LISTENERS = rule(
  'an object with listeners by name',
  (value) => OBJECT.accepts(value) && Object.keys(value).length > 0,
);

/** Turns deliveries into jobs, and jobs into calls, for one set of listeners and argument types. */
export class JobFormat {
  readonly #listeners: Map<string, object>;
  readonly #names: Map<object, string>;
  readonly #arguments: ArgumentFormat;

  /**
   * `keepsJson` says that the store gives JSON back unchanged. PostgreSQL sorts its keys, and
   * refuses some text.
   */
  constructor(
    listeners: Record<string, object>,
    types: ArgumentTypes | undefined,
    keepsJson = true,
  ) {
    check('The option "listeners"', listeners, LISTENERS);
    Object.values(listeners).forEach(checkListener);
    this.#listeners = new Map(Object.entries(listeners));
    // A listener under several names, as after renaming it, is queued under the first.
    this.#names = new Map(
      [...this.#listeners].reverse().map(([name, listener]) => [listener, name]),
    );
    this.#arguments = new ArgumentFormat(types, keepsJson);
  }

  /** The name that the listener's jobs carry. Throws if it has none. */
  nameOf(listener: object): string {
    const name = this.#names.get(listener);
    if (name !== undefined) return name;
    const advice =
      isFunction(listener) && !isClass(listener)
        ? 'A handler function cannot be queued: subscribe a listener object.'
        : 'Add this same object to "listeners".';
    throw new TypeError(
      `${nameOf(listener)} is not among the queue's listeners ${describe([...this.#listeners.keys()])}, so no worker could call it. ${advice}`,
    );
  }

  /** The job for a delivery. Throws if an argument would not arrive as sent. */
  write(delivery: Delivery, maxBytes = Infinity): { name: string; data: JobData } {
    const { event, method } = delivery;
    const listener = this.nameOf(delivery.listener);
    if (method === undefined) {
      throw new TypeError(
        `The listener ${describe(listener)} was subscribed as a handler function, which cannot be queued.`,
      );
    }
    const name = `${listener}.${method}`;
    const given = withoutPublisher(delivery);
    const args = this.#arguments.write(given, name, maxBytes);
    const data: JobData = { version: 1, listener, method, event, args };
    if (isLibraryMethod(delivery.listener, method)) data.named = true;
    return { name, data };
  }

  /** The call that a job asks for. Throws the reason if the job can't be read or placed. */
  read(data: unknown): () => unknown {
    if (!isObject(data) || data.version === undefined) {
      throw new Error(`The data is not an earshot job: ${describe(data)}.`);
    }
    if (data.version !== 1) {
      throw new Error(
        `Unknown job format version ${describe(data.version)}: this release reads version 1.`,
      );
    }
    const { listener: name, method, args: stored } = data;
    if (!isString(name) || !isString(method) || !(isString(stored) || Array.isArray(stored))) {
      throw new Error(`The job's data is broken: ${describe(data)}.`);
    }

    const listener = this.#listeners.get(name) as Record<string, Callable> | undefined;
    if (!listener) {
      throw new Error(
        `Unknown listener ${describe(name)}: this worker has ${describe([...this.#listeners.keys()])}.`,
      );
    }
    const skipsLibraryMethods = !isNamedByOption(method, data);
    if (findMethod(listener, exactNames(method), skipsLibraryMethods) === undefined) {
      throw new Error(`Unknown method ${describe(method)} of the listener ${describe(name)}.`);
    }
    const args = this.#readArguments(stored);
    return () => listener[method](...args);
  }

  #readArguments(stored: StoredArguments): unknown[] {
    try {
      return this.#arguments.read(stored);
    } catch (error) {
      throw new Error(
        `The job's arguments can't be read: ${error instanceof Error ? error.message : describe(error)}`,
        { cause: error },
      );
    }
  }
}

/** Whether `with` chose a job's method. Jobs from 0.1 lack `named`, so there the event tells. */
function isNamedByOption(method: string, { named, event }: Record<string, unknown>): boolean {
  return named === true || (isString(event) && camelCase(event) !== method);
}

/** The arguments, with the publisher taken out of an envelope or a batch of envelopes. */
function withoutPublisher({ args, event }: Delivery): readonly unknown[] {
  const isEnvelope = (value: unknown): value is { args: unknown } =>
    isObject(value) &&
    value.event === event &&
    isPublisher(value.publisher) &&
    Object.keys(value).join() === 'event,args,publisher';
  const strip = (envelope: { args: unknown }): object => ({ event, args: envelope.args });
  const [only] = args;
  if (args.length !== 1) return args;
  if (isEnvelope(only)) return [strip(only)];
  return Array.isArray(only) && isEnvelope(only[0]) && [...only].every(isEnvelope)
    ? [only.map(strip)]
    : args;
}
