import { randomUUID } from 'node:crypto';
import type { Delivery } from '../core/broadcasters/broadcaster';
import { interceptCall, interceptors, type Carrier } from '../core/broadcasters/interceptors';
import { hasLibraryMethods, isLibraryMethod } from '../core/conventions/brands';
import { findMethod } from '../core/conventions/listeners';
import { camelCase, exactNames } from '../core/conventions/method-names';
import { carriedStorages, type Storages } from '../core/util/async-context';
import { describe } from '../core/util/describe';
import { isObject, isString, type Callable } from '../core/util/values';
import { ArgumentFormat, type StoredArguments } from './arguments/argument-format';
import type { ArgumentTypes } from './arguments/argument-types';
import { BrokenJobError } from './broken-job-error';
import { withoutPublisher } from './envelopes';
import type { Host } from './host';
import { readContext, writeContext, type JobContext, type StoredContext } from './job-context';
import { Roster } from './roster';

/** A job's data. It is stored, so every later release must read this version. */
export interface JobData {
  version: 1;
  /** The delivery's own, for `currentJob`. Jobs from 0.1 have none. */
  id?: string;
  listener: string;
  method: string;
  event: string;
  args: StoredArguments;
  /** Set if the method is one of the library's own, such as `publish`, which `with` then named. */
  named?: true;
  /** What `traceListeners` sends along, such as the ids of the broadcast's span. */
  trace?: Carrier;
  /** What the storages of `carryContext` held at the broadcast. */
  context?: StoredContext;
}

/** Turns deliveries into jobs, and jobs into calls, for one set of listeners and argument types. */
export class JobFormat {
  readonly #roster: Roster;
  readonly #arguments: ArgumentFormat;
  readonly #ownStorages: Storages | undefined;

  /**
   * `keepsJson` says that the store gives JSON back unchanged. PostgreSQL sorts its keys, and
   * refuses some text.
   */
  constructor(
    listeners: Record<string, object>,
    types: ArgumentTypes | undefined,
    keepsJson = true,
    host?: Host,
  ) {
    this.#roster = host?.roster ?? Roster.of(listeners);
    this.#arguments = new ArgumentFormat(types, keepsJson);
    this.#ownStorages = host?.storages;
  }

  /** The name that the listener's jobs carry. Throws if it has none. */
  nameOf(listener: object): string {
    return this.#roster.nameOf(listener);
  }

  /** The job for a delivery. Throws if an argument would not arrive as sent. */
  write(delivery: Delivery, maxBytes: number): { name: string; data: JobData } {
    const { event, method } = delivery;
    const listener = this.nameOf(delivery.listener);
    if (method === undefined) {
      const subject = `The listener ${describe(listener)}`;
      throw new TypeError(
        `${subject} was subscribed as a handler function, which cannot be queued.`,
      );
    }
    const name = `${listener}.${method}`;
    const args = this.#arguments.write(withoutPublisher(delivery), name, maxBytes);
    const data: JobData = { version: 1, id: randomUUID(), listener, method, event, args };
    const isOfLibrary =
      hasLibraryMethods(delivery.listener) && isLibraryMethod(delivery.listener, method);
    if (isOfLibrary) data.named = true;
    const context = writeContext(this.#storages(), this.#arguments, name, maxBytes);
    if (context !== undefined) data.context = context;
    return { name, data };
  }

  /**
   * The call that a job asks for. Throws a `BrokenJobError` if no worker could read the job, and
   * another error if a newer or older one might.
   */
  read(data: unknown): () => unknown {
    checkData(data);
    const { listener: name, method } = data;
    const listener = this.#roster.named(name) as Record<string, Callable>;
    const skipsLibraryMethods = hasLibraryMethods(listener) && !isNamedByOption(data);
    if (findMethod(listener, exactNames(method), skipsLibraryMethods) === undefined) {
      throw new Error(`Unknown method ${describe(method)} of the listener ${describe(name)}.`);
    }
    const args = this.#arguments.read(data.args);
    const invoke = (): unknown => listener[method](...args);
    if (interceptors.installed === undefined) return invoke;

    const { event, id, trace } = data;
    const call = { event, args: [...args], listener, method, publisher: undefined };
    const job = { id, listener: name, carrier: trace };
    return () => interceptCall({ ...call, mode: 'worker' }, { job }, invoke);
  }

  /** The context that a job carries. It never throws, whatever the data is. */
  contextOf(data: unknown): JobContext {
    const isReadable = isObject(data) && data.version === 1;
    return readContext(this.#storages(), this.#arguments, isReadable ? data.context : undefined);
  }

  /** A job's arguments, whatever its listener. Throws as `read` does. */
  argumentsOf(data: unknown): unknown[] {
    checkData(data);
    return this.#arguments.read(data.args);
  }

  #storages(): Storages {
    const own = this.#ownStorages;
    return own?.size ? new Map([...carriedStorages, ...own]) : carriedStorages;
  }
}

function checkData(data: unknown): asserts data is JobData {
  if (!isObject(data) || !Number.isInteger(data.version)) {
    throw new BrokenJobError(`The data is not an earshot job: ${describe(data)}.`);
  }
  if (data.version !== 1) {
    throw new Error(`Unknown job format version ${data.version}: this release reads version 1.`);
  }
  const { listener, method, args } = data;
  const hasArguments = isString(args) || Array.isArray(args);
  if (!isString(listener) || !isString(method) || !hasArguments) {
    throw new BrokenJobError(`The job's data is broken: ${describe(data)}.`);
  }
}

/** Whether `with` chose a job's method. Jobs from 0.1 lack `named`, so there the event tells. */
function isNamedByOption({ named, event, method }: JobData): boolean {
  return named === true || (isString(event) && camelCase(event) !== method);
}
