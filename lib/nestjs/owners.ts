import { isObject } from '../core/util/values';

/** For each instance that Nest provides, its applications. A `useValue` may have several. */
const owners = new WeakMap<object, WeakSet<object>>();

export function noteOwner(instance: unknown, application: object): void {
  if (!isObject(instance)) return;
  if (!owners.has(instance)) owners.set(instance, new WeakSet());
  owners.get(instance)!.add(application);
}

/** Whether an application that has EarshotModule provides the instance. */
export function hasOwner(instance: object): boolean {
  return owners.has(instance);
}

/** Whether the application provides the publisher, or none does. */
export function isHeardIn(application: object, publisher: object): boolean {
  return owners.get(publisher)?.has(application) ?? true;
}
