import { rule } from '../support/check';
import { sharedSymbol } from '../support/shared';
import { isObject } from '../support/values';

const BRAND = sharedSymbol('publisher');
const BUS_BRAND = sharedSymbol('bus');

/**
 * The property in which a publisher keeps its subscriptions. It is a string, because sinon and
 * Jest 29 compare a symbol even if it is not enumerable.
 */
export const STORAGE_KEY = 'earshot.subscriptions';

/** Makes all that inherits from this prototype a publisher. */
export function brandAsPublisher(prototype: object): void {
  // A Proxy with a fallback must find the name, even if its publisher's constructor never ran.
  Object.defineProperty(prototype, STORAGE_KEY, { writable: true, configurable: true });
  Object.defineProperty(prototype, BRAND, {
    get(this: object) {
      return this;
    },
  });
}

/**
 * For a Proxy that forwards its reads to a publisher, that publisher. Otherwise the same object.
 */
export function forwardedTo(publisher: object): object {
  return (publisher as Record<symbol, object | undefined>)[BRAND] ?? publisher;
}

/** Whether a value is a publisher, by inheritance or by mixin. */
export function isPublisher(value: unknown): value is object {
  return isObject(value) && BRAND in value;
}

export const PUBLISHER = rule('a publisher', isPublisher);

/** Makes all that inherits from this prototype a bus. */
export function brandAsBus(prototype: object): void {
  Object.defineProperty(prototype, BUS_BRAND, { value: true });
}

/** Whether a publisher is a `Bus`, of any copy of the package. */
export function isBus(publisher: object): boolean {
  return BUS_BRAND in publisher;
}
