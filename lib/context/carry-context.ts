/// <reference lib="esnext.disposable" preserve="true" />
import { carriedStorages, type ContextStorage } from '../core/util/async-context';
import { describe } from '../core/util/describe';
import { undoOnce } from '../core/util/runtime';
import { captureStorages, parseStorages } from './storages';

/**
 * Makes each listener see the values that these storages held at the broadcast, wherever it is
 * called, on a worker too. Returns a function that turns this off.
 * @example carryContext({ tenant: tenantStorage }); // at start-up, in the application and in its workers
 */
export function carryContext(
  storages: Readonly<Record<string, ContextStorage>>,
): (() => void) & Disposable {
  const byName = parseStorages('The argument of carryContext', storages);
  for (const name of byName.keys()) checkNameIsUnused(name);

  for (const [name, storage] of byName) carriedStorages.set(name, storage);
  const endCapture = captureStorages(byName);
  return undoOnce(() => {
    endCapture();
    for (const name of byName.keys()) carriedStorages.delete(name);
  });
}

function checkNameIsUnused(name: string): void {
  if (!carriedStorages.has(name)) return;
  throw new Error(
    `The context ${describe(name)} is carried already. Call carryContext once for each name.`,
  );
}
