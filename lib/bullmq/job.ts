import { randomUUID } from 'node:crypto';
import type { Delivery } from '../core/broadcasters/broadcaster';
import { interceptCall, interceptors, type Carrier } from '../core/broadcasters/interceptors';
import { hasLibraryMethods, isLibraryMethod, isPublisher } from '../core/conventions/brands';
import { findMethod } from '../core/conventions/listeners';
import { camelCase, exactNames } from '../core/conventions/method-names';
import { storagesCarriedInJobs, ContextSnapshot, type Storages } from '../core/util/async-context';
import { describe } from '../core/util/describe';
import type { Logger } from '../core/util/log';
import { isObject, isRevoked, isString, type Callable } from '../core/util/values';
import type { Job } from './bullmq-types';
import { BrokenJobError } from './errors';
import { ListenerRegistry } from './listener-registry';
import { Serializer, type SerializedArguments } from './serializer/serializer';
import type { ArgumentTypes } from './serializer/types';

/** A job's data. Jobs outlive a deploy, so every later release must read this version. */
export interface JobData {
  version: 1;
  /** The delivery's unique id, which `currentJob` gives. Jobs from earshot 0.1 have none. */
  id?: string;
  listener: string;
  method: string;
  event: string;
  args: SerializedArguments;
  /**
   * Set if the method is one of earshot's own, such as `publish`. A worker calls such a method only
   * if the subscription named it in the option `with`.
   */
  named?: true;
  /** What `traceListeners` sends along, such as the ids of the broadcast's span. */
  trace?: Carrier;
  /** What the storages of `carryContext` held at the broadcast. */
  context?: SerializedContext;
}

/**
 * Says which listener, method and event a stored job is for. If the job's data lacks one of these
 * names, that field is `''`.
 */
export interface JobSummary {
  /** The listener's name in the option `listeners`. */
  readonly listener: string;
  /** The name of the listener's method that the job is for. */
  readonly method: string;
  /** The name of the event that was broadcast. */
  readonly event: string;
  /** The listener's arguments, or `undefined` if they can't be read. */
  readonly args: unknown[] | undefined;
}

/** Calls a job's listener. Interceptors see its result as `wrapResult` returns it. */
export type ListenerCall = (wrapResult?: (result: unknown) => unknown) => unknown;

/** The values of `carryContext`, by storage name. Each is serialized as a list of one argument. */
type SerializedContext = Record<string, SerializedArguments>;

/** The values of `carryContext` that a job carries, as far as this worker can read them. */
export interface JobContext {
  /** Each of this worker's storages, with the job's value for it. */
  readonly snapshot: ContextSnapshot;
  /** The error of the first value that couldn't be read, if any. */
  readonly error: unknown;
}

/**
 * What a framework's application, such as Nest's, gives its queue and its worker. Such a queue is
 * created before its listeners are known, and in tests too, so it connects only for its first job.
 */
export interface HostApplication {
  /** Takes the place of the option `listeners`. */
  readonly registry: ListenerRegistry;
  /** The storages whose values jobs carry, besides those of `carryContext`. */
  readonly storages: Storages;
  /** Takes the place of the console. */
  readonly logger: Logger;
}

const EMPTY_CONTEXT: JobContext = { snapshot: new ContextSnapshot([]), error: undefined };

/** Turns a delivery into a job's data, and a job's data back into a call of the listener. */
export class JobFormat {
  readonly registry: ListenerRegistry;
  readonly #serializer: Serializer;
  readonly #hostStorages: Storages | undefined;

  /**
   * `backendPreservesJson` says that the backend returns JSON unchanged, as Redis does. PostgreSQL
   * sorts the keys, and refuses some text.
   */
  constructor(
    listeners: Record<string, object>,
    types: ArgumentTypes | undefined,
    backendPreservesJson = true,
    host?: HostApplication,
  ) {
    this.registry = host?.registry ?? ListenerRegistry.from(listeners);
    this.#serializer = new Serializer(types, backendPreservesJson, host?.logger);
    this.#hostStorages = host?.storages;
  }

  /** Returns the name that the listener's jobs carry. Throws if it isn't registered. */
  nameOf(listener: object): string {
    return this.registry.nameOf(listener);
  }

  /** Returns the name and data of a delivery's job. Throws if an argument can't be serialized. */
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
    const args = this.#serializer.write(argumentsWithoutPublisher(delivery), name, maxBytes);
    const data: JobData = { version: 1, id: randomUUID(), listener, method, event, args };
    const callsLibraryMethod =
      hasLibraryMethods(delivery.listener) && isLibraryMethod(delivery.listener, method);
    if (callsLibraryMethod) data.named = true;
    const context = this.#writeContext(name, maxBytes);
    if (context !== undefined) data.context = context;
    return { name, data };
  }

  /**
   * Returns a function that calls the job's listener with the job's arguments. Throws a
   * `BrokenJobError` if no worker could read the job, and another error if a newer or older one
   * might.
   */
  toListenerCall(data: unknown): ListenerCall {
    checkJobData(data);
    const { listener: name, method } = data;
    const listener = this.registry.get(name) as Record<string, Callable>;
    const skipsLibraryMethods = hasLibraryMethods(listener) && !isMethodNamedExplicitly(data);
    if (findMethod(listener, exactNames(method), skipsLibraryMethods) === undefined) {
      throw new Error(`Unknown method ${describe(method)} of the listener ${describe(name)}.`);
    }
    const args = this.#serializer.read(data.args);
    const callListener = (): unknown => listener[method](...args);
    if (interceptors.installed === undefined) return callListener;

    const { event, id, trace } = data;
    const call = { event, args: [...args], listener, method, publisher: undefined };
    const job = { id, listener: name, carrier: trace };
    return (wrapResult = (result) => result) =>
      interceptCall({ ...call, mode: 'worker' }, { job }, () => wrapResult(callListener()));
  }

  /** Returns what a job is for, even if its listener is unknown. It never throws. */
  summarize(data: unknown): JobSummary {
    const summary = { listener: '', method: '', event: '', args: undefined };
    try {
      for (const key of ['listener', 'method', 'event'] as const) {
        if (isObject(data) && isString(data[key])) summary[key] = data[key];
      }
      checkJobData(data);
      return { ...summary, args: this.#serializer.read(data.args) };
    } catch {
      // A worker fails such a job for the same reason, and stores that as the job's error.
      return summary;
    }
  }

  /** Returns the async context that a job carries. It never throws, whatever the data is. */
  readContext(data: unknown): JobContext {
    const storages = this.#storages();
    const context = isObject(data) && data.version === 1 ? data.context : undefined;
    if (context === undefined && storages.size === 0) return EMPTY_CONTEXT;

    const valuesByName = new Map<string, unknown>();
    let firstError: unknown;
    if (context !== undefined && !isObject(context)) firstError = brokenContextError();
    for (const [name, serialized] of Object.entries(isObject(context) ? context : {})) {
      try {
        valuesByName.set(name, this.#readContextValue(storages, name, serialized));
      } catch (error) {
        firstError ??= error;
      }
    }
    const values = [...storages.keys()].map((name) => valuesByName.get(name));
    return { snapshot: new ContextSnapshot([...storages.values()], values), error: firstError };
  }

  #readContextValue(storages: Storages, name: string, serialized: unknown): unknown {
    if (!isSerializedArguments(serialized)) throw brokenContextError();
    if (storages.has(name)) return this.#serializer.read(serialized)[0];
    throw new Error(
      `The job carries the context ${describe(name)}, and mustn't run without it. Give this ` +
        "worker's carryContext a storage of that name.",
    );
  }

  /** Serializes what the storages hold now. Returns `undefined` if they are all empty. */
  #writeContext(jobName: string, maxBytes: number): SerializedContext | undefined {
    const storages = this.#storages();
    if (storages.size === 0) return undefined;
    const entries: [string, SerializedArguments][] = [];
    for (const [name, storage] of storages) {
      const value: unknown = storage.getStore();
      if (value === undefined) continue;
      entries.push([name, this.#serializer.write([value], jobName, maxBytes, name)]);
    }
    return entries.length === 0 ? undefined : Object.fromEntries(entries);
  }

  #storages(): Storages {
    const hostStorages = this.#hostStorages;
    return hostStorages?.size
      ? new Map([...storagesCarriedInJobs, ...hostStorages])
      : storagesCarriedInJobs;
  }
}

/** Returns the id that `currentJob` gives: the delivery's, or BullMQ's for a job of earshot 0.1. */
export function deliveryIdOf({ id, data }: Job): string {
  return isString(data?.id) ? data.id : id!;
}

/** Names a job, as the start of a sentence in a log. */
export function describeJob(job: Job): string {
  return `The job ${describe(job.name)} with the id ${describe(deliveryIdOf(job))}`;
}

// These errors are logged, so they show nothing of the data, which may hold arguments.
function checkJobData(data: unknown): asserts data is JobData {
  if (!isObject(data) || !Number.isInteger(data.version)) {
    throw new BrokenJobError('The data is not an earshot job: it has no "version".');
  }
  if (data.version !== 1) {
    throw new Error(
      `Unknown job format version ${String(data.version)}: this release reads version 1.`,
    );
  }
  if (!isString(data.listener) || !isString(data.method) || !isSerializedArguments(data.args)) {
    throw new BrokenJobError(`The job's data is broken: it needs "listener", "method" and "args".`);
  }
}

function isSerializedArguments(value: unknown): value is SerializedArguments {
  return isString(value) || Array.isArray(value);
}

function brokenContextError(): Error {
  return new BrokenJobError("The job's context is broken.");
}

/**
 * Whether the subscription chose the job's method with the option `with`. Jobs from earshot 0.1
 * lack `named`, so for them it shows in a method that isn't named after the event.
 */
function isMethodNamedExplicitly({ named, event, method }: JobData): boolean {
  return named === true || (isString(event) && camelCase(event) !== method);
}

/** `{ event, args, publisher }`, which some subscriptions get in place of the bare arguments. */
interface Envelope {
  readonly args: unknown;
}

/**
 * Returns a delivery's arguments. If they are an envelope or a batch of envelopes, the publisher is
 * left out of each, because it is a live object that can't be sent to another process.
 */
function argumentsWithoutPublisher({ args, event }: Delivery): readonly unknown[] {
  if (args.length !== 1) return args;
  const isEnvelope = (value: unknown): value is Envelope => isEnvelopeOf(event, value);
  const dropPublisher = (envelope: Envelope): object => ({ event, args: envelope.args });

  const [argument] = args;
  if (isRevoked(argument)) return args;
  if (isEnvelope(argument)) return [dropPublisher(argument)];
  const isBatch = Array.isArray(argument) && isEnvelope(argument[0]) && argument.every(isEnvelope);
  return isBatch ? [argument.map(dropPublisher)] : args;
}

function isEnvelopeOf(event: string, value: unknown): boolean {
  if (!isObject(value) || isRevoked(value)) return false;
  // Reading the descriptor runs no getter. A user's getter must run only once, in the serializer.
  const read = (key: string): unknown => Object.getOwnPropertyDescriptor(value, key)?.value;
  if (read('event') !== event) return false;
  // The publisher of a deferred broadcast may be an Immer draft that has been revoked since.
  const publisher = read('publisher');
  const hasPublisher = isRevoked(publisher) || isPublisher(publisher);
  return hasPublisher && Object.keys(value).join() === 'event,args,publisher';
}
