import type { Callable } from '../core/util/values';
import { Outbox } from '../outbox/for-nestjs';
import { dependenciesOf, providersOf, type Modules } from './internals/container';

const METHODS = Reflect.ownKeys(Outbox.prototype).filter((name) => name !== 'constructor');

/** Creates an `Outbox` that forwards each call to the real one, which may be created later. */
export function createLazyOutbox(findReal: () => Outbox): Outbox {
  const lazyOutbox = Object.create(Outbox.prototype);
  for (const name of METHODS) {
    const value = (...args: unknown[]): unknown => {
      const real = findReal() as unknown as Record<PropertyKey, Callable>;
      return real[name](...args);
    };
    Object.defineProperty(lazyOutbox, name, { value, writable: true, configurable: true });
  }
  return lazyOutbox;
}

/** Throws if a provider injects the outbox. Call it when the option `outbox` is missing. */
export function checkOutboxIsNotInjected(modules: Modules, outbox: Outbox): void {
  const dependent = providersOf(modules).find((provider) =>
    dependenciesOf(provider).some(({ instance }) => instance === outbox),
  );
  if (dependent === undefined) return;
  throw new Error(
    `${String(dependent.name)} injects Outbox, but there is none. Give EarshotModule the option ` +
      '"outbox", or in a test replace it with overrideProvider(Outbox).',
  );
}
