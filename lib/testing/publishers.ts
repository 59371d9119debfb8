import { core } from '../core/operations';
import { shared } from '../core/util/shared';
import { isFunction, isRevoked } from '../core/util/values';

// A publisher may be a Proxy that is revoked before the test looks at it, as a draft of Immer's is.

const prototypes = shared('publisherPrototypes', new WeakMap<object, object>());

/** Notes a publisher's class, while that can be read. */
export function notePublisher(publisher: object): void {
  prototypes.set(publisher, Object.getPrototypeOf(publisher));
}

/** The publisher, or if it can no longer be read, a blank of its class. */
export function readable(publisher: object): object {
  return isRevoked(publisher) ? Object.create(prototypes.get(publisher) ?? null) : publisher;
}

/** Makes a test for the instances of a class, or for one publisher and its proxies. */
export function testForPublisher(from: object): (publisher: object) => boolean {
  if (isFunction(from)) return (publisher) => readable(publisher) instanceof from;
  const isThatOne = core.createPublisherTest(from);
  return (publisher) => publisher === from || isThatOne(readable(publisher));
}
