import { ContextSnapshot, type Storages } from '../core/util/async-context';
import { describe } from '../core/util/describe';
import { isObject, isString } from '../core/util/values';
import type { ArgumentFormat, StoredArguments } from './arguments/argument-format';
import { BrokenJobError } from './broken-job-error';

/** The values of `carryContext` in a job, by name. Each is stored as a list of one argument. */
export type StoredContext = Record<string, StoredArguments>;

/** A job's context, as far as this worker can read it. */
export interface JobContext {
  /** Each storage that is carried here, and its value for the job. */
  readonly snapshot: ContextSnapshot;
  /** Why a value is lacking, if one is. */
  readonly failure: unknown;
}

const NO_CONTEXT: JobContext = { snapshot: new ContextSnapshot([]), failure: undefined };

/** What the storages hold now; `undefined` if that is nothing. Throws if it can't be queued. */
export function writeContext(
  storages: Storages,
  format: ArgumentFormat,
  jobName: string,
  maxBytes: number,
): StoredContext | undefined {
  if (storages.size === 0) return undefined;
  const entries = [...storages].flatMap(([name, storage]) => {
    const value: unknown = storage.getStore();
    return value === undefined ? [] : [[name, format.write([value], jobName, maxBytes, name)]];
  });
  return entries.length === 0 ? undefined : Object.fromEntries(entries);
}

export function readContext(
  storages: Storages,
  format: ArgumentFormat,
  stored: unknown,
): JobContext {
  if (stored === undefined && storages.size === 0) return NO_CONTEXT;
  const byName = new Map<string, unknown>();
  let failure: unknown;
  if (stored !== undefined && !isObject(stored)) failure = brokenContext();
  for (const [name, value] of Object.entries(isObject(stored) ? stored : {})) {
    try {
      byName.set(name, readValue(storages, format, name, value));
    } catch (error) {
      failure ??= error;
    }
  }
  const values = [...storages.keys()].map((name) => byName.get(name));
  return { snapshot: new ContextSnapshot([...storages.values()], values), failure };
}

function readValue(
  storages: Storages,
  format: ArgumentFormat,
  name: string,
  stored: unknown,
): unknown {
  if (!isString(stored) && !Array.isArray(stored)) throw brokenContext();
  if (storages.has(name)) return format.read(stored)[0];
  throw new Error(
    `The job carries the context ${describe(name)}, and mustn't run without it. Give this ` +
      "worker's carryContext a storage of that name.",
  );
}

function brokenContext(): Error {
  return new BrokenJobError("The job's context is broken.");
}
