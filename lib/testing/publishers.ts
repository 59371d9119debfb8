import { core } from '../core/operations';
import { shared } from '../core/util/shared';
import { isFunction, isRevoked } from '../core/util/values';

/**
 * The prototype of each recorded publisher. A publisher may be a Proxy, such as an Immer draft,
 * that is revoked before the test looks at it.
 */

const publisherPrototypes = shared('publisherPrototypes', new WeakMap<object, object>());

/** Saves a publisher's prototype while it can still be read. */
export function rememberPublisherClass(publisher: object): void {
  publisherPrototypes.set(publisher, Object.getPrototypeOf(publisher));
}

/** Returns the publisher, or an empty instance of its class if it is a revoked Proxy. */
export function readablePublisher(publisher: object): object {
  return isRevoked(publisher)
    ? Object.create(publisherPrototypes.get(publisher) ?? null)
    : publisher;
}

/** Returns a predicate that accepts the instances of a class, or one publisher and its proxies. */
export function createPublisherFilter(from: object): (publisher: object) => boolean {
  if (isFunction(from)) return (publisher) => readablePublisher(publisher) instanceof from;
  const isSamePublisher = core.createPublisherTest(from);
  return (publisher) => publisher === from || isSamePublisher(readablePublisher(publisher));
}
