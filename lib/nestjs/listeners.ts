import { isLibraryMethod } from '../core/conventions/brands';
import { listMethods } from '../core/conventions/listeners';
import { isClass, type Class } from '../core/util/values';
import { metadataOfClass, type ListensToMetadata } from './declarations';
import { originalClassOf, resolveInNewContext, type Provider } from './nest';
import type { RequestScope } from './requests';

/**
 * Finds the class whose `@ListensTo` applies to a provider. A provider that a test has overridden
 * keeps the decorators of the original class.
 */
export function decoratedClassOf(provider: Provider): Class | undefined {
  const { instance, metatype, token } = provider;
  const classOfInstance = (instance as object | undefined)?.constructor;
  const classes = [metatype, classOfInstance, token, originalClassOf(provider)];
  return classes.find((each) => metadataOfClass(each).length > 0) as Class | undefined;
}

/** Returns the metadata of each `@ListensTo` that applies to a provider. */
export function metadataOfProvider(provider: Provider): ListensToMetadata[] {
  return metadataOfClass(decoratedClassOf(provider));
}

/** Returns the object to subscribe for a provider: its instance, or a proxy if request-scoped. */
export async function resolveListener(
  provider: Provider,
  requestScope: RequestScope,
): Promise<object> {
  if (!provider.isDependencyTreeStatic()) return createScopedProxy(provider, requestScope);
  return provider.isTransient ? resolveInNewContext(provider) : (provider.instance as object);
}

/**
 * Creates an object that forwards a request-scoped listener's methods to the current request's
 * instance.
 */
function createScopedProxy(provider: Provider, requestScope: RequestScope): object {
  const { prototype } = isClass(provider.metatype)
    ? provider.metatype
    : decoratedClassOf(provider)!;
  const names = listMethods(prototype).filter((name) => !isLibraryMethod(prototype, name));

  // The proxy shares the prototype, so that logs and diagrams show the listener's class name.
  const proxy = Object.create(prototype);
  for (const name of names) {
    const value = (...args: unknown[]): unknown =>
      requestScope.withInstanceOf(provider, (listener: any) => listener[name](...args));
    Object.defineProperty(proxy, name, { value });
  }
  return proxy;
}
