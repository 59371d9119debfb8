/// <reference lib="esnext.disposable" preserve="true" />
import { core } from '../core/operations';
import {
  storagesCapturedAtBroadcast,
  storagesCarriedInJobs,
  ContextSnapshot,
  type ContextStorage,
  type Storages,
} from '../core/util/async-context';
import { check, rule } from '../core/util/checks';
import { describe } from '../core/util/describe';
import { undoOnce } from '../core/util/runtime';
import { isFunction, isPlainObject } from '../core/util/values';

/**
 * Lets each listener see the values that these `AsyncLocalStorage` objects had at the broadcast,
 * even if it is called later or on a queue's worker. Call it at start-up, in the application and in
 * its workers. Returns a function that turns this off.
 * @example carryContext({ tenant: tenantStorage });
 */
export function carryContext(
  storages: Readonly<Record<string, ContextStorage>>,
): (() => void) & Disposable {
  const byName = parseStorages('The argument of carryContext', storages);
  for (const name of byName.keys()) checkNameIsUnused(name);

  for (const [name, storage] of byName) storagesCarriedInJobs.set(name, storage);
  const endCapture = captureStorages(byName);
  return undoOnce(() => {
    endCapture();
    for (const name of byName.keys()) storagesCarriedInJobs.delete(name);
  });
}

function checkNameIsUnused(name: string): void {
  if (!storagesCarriedInJobs.has(name)) return;
  throw new Error(
    `The context ${describe(name)} is carried already. Call carryContext once for each name.`,
  );
}

const STORAGES = rule('a plain object with storages by name', isPlainObject);
const STORAGE = rule(
  'an AsyncLocalStorage, or an object with getStore and run',
  (value) => isFunction(value?.getStore) && isFunction(value.run),
);
// A name is a key in a job, and PostgreSQL can't store every character there.
const NAME = rule('printable text', (name) => /^\P{C}+$/u.test(name));

/**
 * Checks the user's storages, and returns them as a map. `subject` names the argument in errors.
 */
export function parseStorages(
  subject: string,
  given: Readonly<Record<string, ContextStorage>>,
): Storages {
  check(subject, given, STORAGES);
  const storages = new Map(Object.entries(given));
  for (const [name, storage] of storages) checkStorage(name, storage);
  return storages;
}

/**
 * Makes broadcasts capture these storages' values. Call the returned function once to stop that.
 */
export function captureStorages(storages: Storages): () => void {
  const captured = [...storages.values()];
  storagesCapturedAtBroadcast.add(captured);
  const stopObserving = core.observeProcess({
    // Hooks capture nothing: they are never deferred, and `around` may switch the context on
    // purpose.
    captureContext: ({ isHook }) => new ContextSnapshot(isHook ? [] : captured),
  });
  return () => {
    stopObserving();
    storagesCapturedAtBroadcast.delete(captured);
  };
}

function checkStorage(name: string, storage: ContextStorage): void {
  check('The name of a context', name, NAME);
  const subject = `The context ${describe(name)}`;
  check(subject, storage, STORAGE);
  // A `run` that drops its result would hide every listener's result and rejection from the
  // publisher.
  const result = {};
  if (storage.run(storage.getStore(), () => result) !== result) {
    throw new TypeError(
      `${subject} needs a run(value, work) that calls work at once, and returns its result.`,
    );
  }
}
