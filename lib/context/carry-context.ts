/// <reference lib="esnext.disposable" preserve="true" />
import { core } from '../core/operations';
import { check, rule } from '../core/support/check';
import { describe } from '../core/support/describe';
import { isFunction, isPlainObject } from '../core/support/values';
import { carriedStorages, type ContextStorage } from '../core/toolkit/carried';
import { undoOnce } from '../core/toolkit/disposable';
import { Snapshot } from './snapshot';

const STORAGES = rule('a plain object with storages by name', isPlainObject);
const STORAGE = rule(
  'an AsyncLocalStorage, or an object with getStore and run',
  (value) => isFunction(value?.getStore) && isFunction(value.run),
);
// A name is a key in a job, and PostgreSQL can't store every character there.
const NAME = rule('printable text', (name) => /^\P{C}+$/u.test(name));

/**
 * Has each listener see what these storages held at its broadcast, wherever it is called, on a
 * worker too. Returns a function that ends this.
 * @example carryContext({ tenant: tenantStorage }); // at start-up, in the application and in its workers
 */
export function carryContext(
  storages: Readonly<Record<string, ContextStorage>>,
): (() => void) & Disposable {
  check('The argument of carryContext', storages, STORAGES);
  const entries = Object.entries(storages);
  for (const [name, storage] of entries) checkEntry(name, storage);

  for (const [name, storage] of entries) carriedStorages.set(name, storage);
  const own = entries.map(([, storage]) => storage);
  const closeBlock = core.observeProcess({
    // A hook is never held, and its middleware may switch the context on purpose.
    capture: ({ isQuestion }) => new Snapshot(isQuestion ? [] : own),
  });

  return undoOnce(() => {
    closeBlock();
    for (const [name] of entries) carriedStorages.delete(name);
  });
}

function checkEntry(name: string, storage: ContextStorage): void {
  check('The name of a context', name, NAME);
  const subject = `The context ${describe(name)}`;
  check(subject, storage, STORAGE);
  if (carriedStorages.has(name)) {
    throw new Error(`${subject} is carried already. Call carryContext once for each name.`);
  }
  // A `run` that drops the result would keep every listener's answer and error from its broadcast.
  const result = {};
  if (storage.run(storage.getStore(), () => result) !== result) {
    throw new TypeError(
      `${subject} needs a run(value, work) that calls work at once, and returns its result.`,
    );
  }
}
