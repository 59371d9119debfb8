import { isLibraryMethod } from '../core/conventions/brands';
import { listMethods } from '../core/conventions/listeners';
import { isClass, type Class } from '../core/util/values';
import { declarationsOf, type Declaration } from './declarations';
import { listedClassOf, resolveAnew, type Provider } from './nest';
import type { Requests } from './requests';

/** The class whose decorators hold for a provider. A replacement in a test has the original's. */
export function declaringClassOf(provider: Provider): Class | undefined {
  const { instance, metatype, token } = provider;
  const classOfInstance = (instance as object | undefined)?.constructor;
  const classes = [metatype, classOfInstance, token, listedClassOf(provider)];
  return classes.find((each) => declarationsOf(each).length > 0) as Class | undefined;
}

/** What a provider is to listen to. */
export function declarationsFor(provider: Provider): Declaration[] {
  return declarationsOf(declaringClassOf(provider));
}

/** The object to subscribe for a provider. */
export async function listenerFor(provider: Provider, requests: Requests): Promise<object> {
  if (!provider.isDependencyTreeStatic()) return standInFor(provider, requests);
  return provider.isTransient ? resolveAnew(provider) : (provider.instance as object);
}

/** Has the methods of a request-scoped listener. Each calls the current request's instance. */
function standInFor(provider: Provider, requests: Requests): object {
  const { prototype } = isClass(provider.metatype)
    ? provider.metatype
    : declaringClassOf(provider)!;
  const names = listMethods(prototype).filter((name) => !isLibraryMethod(prototype, name));

  // With the prototype, logs and diagrams name it as they would an instance.
  const standIn = Object.create(prototype);
  for (const name of names) {
    const value = (...args: unknown[]): unknown =>
      requests.withInstanceOf(provider, (listener: any) => listener[name](...args));
    Object.defineProperty(standIn, name, { value });
  }
  return standIn;
}
