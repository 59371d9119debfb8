import { pendingWork } from '../core/broadcasters/pending-work';
import { isLibraryMethod } from '../core/conventions/library-methods';
import { listMethods } from '../core/conventions/methods';
import { isClass, type Callable, type Class } from '../core/support/values';
import { declarationsOf, type Declaration } from './declarations';
import { listedClassOf, resolveAnew, type Provider } from './nest';

/** What a provider is to listen to. A replacement in a test stands in for the original. */
export function declarationsFor(provider: Provider): Declaration[] {
  const { instance, metatype, token } = provider;
  const classOfInstance = (instance as object | undefined)?.constructor;
  const classes = [metatype, classOfInstance, token, listedClassOf(provider)];
  return classes.map(declarationsOf).find((declarations) => declarations.length > 0) ?? [];
}

/** The object to subscribe for a provider. */
export async function listenerFor(provider: Provider, declaredClass: Class): Promise<object> {
  if (!provider.isDependencyTreeStatic()) return standInFor(provider, declaredClass);
  return provider.isTransient ? resolveAnew(provider) : (provider.instance as object);
}

/** Has the methods of a request-scoped listener. Each makes a new instance, and calls that. */
function standInFor(provider: Provider, declaredClass: Class): object {
  const listenerClass = isClass(provider.metatype) ? provider.metatype : declaredClass;
  const { prototype } = listenerClass;
  const names = listMethods(prototype).filter((name) => !isLibraryMethod(prototype, name));
  const callAnew = async (name: string, args: unknown[]): Promise<unknown> => {
    const listener = (await resolveAnew(provider)) as Record<string, Callable>;
    return listener[name](...args);
  };

  // With the prototype, logs and diagrams name it as they would an instance.
  const standIn = Object.create(prototype);
  for (const name of names) {
    // `broadcast` doesn't wait for this promise, so `drain` must.
    const value = (...args: unknown[]): unknown => pendingWork.track(callAnew(name, args));
    Object.defineProperty(standIn, name, { value });
  }
  return standIn;
}
