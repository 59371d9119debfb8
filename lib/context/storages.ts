import { core } from '../core/operations';
import {
  capturedStorages,
  ContextSnapshot,
  type ContextStorage,
  type Storages,
} from '../core/util/async-context';
import { check, rule } from '../core/util/checks';
import { describe } from '../core/util/describe';
import { isFunction, isPlainObject } from '../core/util/values';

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
  capturedStorages.add(captured);
  const stopObserving = core.observeProcess({
    // Hooks capture nothing: they are never deferred, and `around` may switch the context on
    // purpose.
    captureContext: ({ isHook }) => new ContextSnapshot(isHook ? [] : captured),
  });
  return () => {
    stopObserving();
    capturedStorages.delete(captured);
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
