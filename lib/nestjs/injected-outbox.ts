import type { Callable } from '../core/util/values';
import { Outbox } from '../outbox/for-nestjs';
import { dependenciesOf, providersOf, type Modules } from './nest';

const METHODS = Reflect.ownKeys(Outbox.prototype).filter((name) => name !== 'constructor');

/** An outbox whose every method calls that of the real one, which may be made later. */
export function forwardingOutbox(findReal: () => Outbox): Outbox {
  const forwarding = Object.create(Outbox.prototype);
  for (const name of METHODS) {
    const value = (...args: unknown[]): unknown => {
      const real = findReal() as unknown as Record<PropertyKey, Callable>;
      return real[name](...args);
    };
    Object.defineProperty(forwarding, name, { value, writable: true, configurable: true });
  }
  return forwarding;
}

/** For an application without the option `outbox`: throws if a provider has injected it. */
export function checkOutboxIsUninjected(modules: Modules, outbox: Outbox): void {
  const dependent = providersOf(modules).find((provider) =>
    dependenciesOf(provider).some(({ instance }) => instance === outbox),
  );
  if (dependent === undefined) return;
  throw new Error(
    `${String(dependent.name)} injects Outbox, but there is none. Give EarshotModule the option ` +
      '"outbox", or in a test replace it with overrideProvider(Outbox).',
  );
}
