/// <reference lib="esnext.disposable" preserve="true" />
import { carriedStorages, type ContextStorage } from '../core/util/async-context';
import { describe } from '../core/util/describe';
import { undoOnce } from '../core/util/runtime';
import { captureStorages, readStorages } from './storages';

/**
 * Has each listener see what these storages held at its broadcast, wherever it is called, on a
 * worker too. Returns a function that ends this.
 * @example carryContext({ tenant: tenantStorage }); // at start-up, in the application and in its workers
 */
export function carryContext(
  storages: Readonly<Record<string, ContextStorage>>,
): (() => void) & Disposable {
  const byName = readStorages('The argument of carryContext', storages);
  for (const name of byName.keys()) checkIsFree(name);

  for (const [name, storage] of byName) carriedStorages.set(name, storage);
  const endCapture = captureStorages(byName);
  return undoOnce(() => {
    endCapture();
    for (const name of byName.keys()) carriedStorages.delete(name);
  });
}

function checkIsFree(name: string): void {
  if (!carriedStorages.has(name)) return;
  throw new Error(
    `The context ${describe(name)} is carried already. Call carryContext once for each name.`,
  );
}
