import { isObject } from '../core/util/values';

/** The applications that provide each instance. A `useValue` instance may belong to several. */
const owners = new WeakMap<object, WeakSet<object>>();

/** Records that an application provides this instance. */
export function addOwner(instance: unknown, application: object): void {
  if (!isObject(instance)) return;
  if (!owners.has(instance)) owners.set(instance, new WeakSet());
  owners.get(instance)!.add(application);
}

/** Whether an application that has EarshotModule provides the instance. */
export function hasOwner(instance: object): boolean {
  return owners.has(instance);
}

/**
 * Whether an application's listeners may hear a publisher. They hear its own publishers and those
 * that no application provides, so that two applications in one process stay separate.
 */
export function isVisibleTo(application: object, publisher: object): boolean {
  return owners.get(publisher)?.has(application) ?? true;
}
