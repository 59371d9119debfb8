import type { SubscribeOptions } from '../core/types/options';
import { prototypeChain, type Class } from '../core/util/values';

/** The arguments of one `@ListensTo`, and the class that it decorates. */
export interface ListensToMetadata {
  readonly listenerClass: Class;
  readonly publishers: readonly Class[];
  readonly options: SubscribeOptions | undefined;
}

const metadataByClass = new WeakMap<object, ListensToMetadata[]>();
/** The decorated classes that no application has yet checked against its providers. */
const uncheckedClasses = new Set<Class>();

export function addMetadata(metadata: ListensToMetadata): void {
  const { listenerClass } = metadata;
  // Decorators run from the bottom up, so prepending keeps the order in which they are written.
  metadataByClass.set(listenerClass, [metadata, ...(metadataByClass.get(listenerClass) ?? [])]);
  uncheckedClasses.add(listenerClass);
}

/** Returns the `@ListensTo` metadata of a class and its base classes, or `[]` for a non-class. */
export function metadataOfClass(candidate: unknown): ListensToMetadata[] {
  if (typeof candidate !== 'function') return [];
  const baseClassFirst = prototypeChain(candidate).reverse();
  return baseClassFirst.flatMap((each) => metadataByClass.get(each) ?? []);
}

/**
 * Returns the decorated classes that are missing from `provided`. Each class is returned only once
 * in a process, so that it causes only one warning.
 */
export function takeUnprovidedClasses(provided: readonly ListensToMetadata[]): Class[] {
  for (const { listenerClass } of provided) uncheckedClasses.delete(listenerClass);
  const unprovided = [...uncheckedClasses];
  uncheckedClasses.clear();
  return unprovided;
}
