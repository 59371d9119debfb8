import { isFunction, type Class } from '../core/support/values';
import { loadPeer } from '../core/toolkit/peer';

// All that earshot uses of Nest. Its container is exported but little documented, so the specs in
// spec/integration/nestjs.spec.ts run on each major version that is supported.

/** A provider or a controller: Nest's `InstanceWrapper`. */
export interface Provider {
  readonly token: unknown;
  /** Its class, or its factory. */
  readonly metatype: unknown;
  /** For a singleton. Of any other provider it is only a placeholder. */
  readonly instance: unknown;
  readonly host: Module;
  readonly isAlias: boolean;
  readonly isTransient: boolean;
  /** False if it, or something that it depends on, is request-scoped. */
  isDependencyTreeStatic(): boolean;
  getStaticTransientInstances(): (Holder | undefined)[];
  getInstanceByContextId(...args: unknown[]): Holder;
}

/** Where Nest puts a provider's instance for one request, or for one consumer. */
interface Holder {
  instance: unknown;
}

interface Module {
  readonly metatype: unknown;
  readonly providers: Map<unknown, Provider>;
  readonly controllers: Map<unknown, Provider>;
  /** Guards, interceptors and the like. */
  readonly injectables: Map<unknown, Provider>;
  /** Modules start from the greatest distance down, and are destroyed from the least up. */
  distance: number;
}

/** An application's `ModulesContainer`. */
export type Modules = Map<string, Module>;

interface NestCore {
  readonly ModulesContainer: Class;
  readonly ModuleRef: Class;
  readonly ContextIdFactory: { create(): unknown };
}

interface ModuleRef {
  resolve(token: unknown, contextId: unknown, options: { strict: true }): Promise<object>;
}

export function nestCore(): NestCore {
  return loadPeer('earshot/nestjs', '@nestjs/core', () => require('@nestjs/core'));
}

/** All the application's providers, controllers and enhancers, but for aliases. */
export function providersOf(modules: Modules): Provider[] {
  const all = [...modules.values()].flatMap(({ providers, controllers, injectables }) => [
    ...providers.values(),
    ...controllers.values(),
    ...injectables.values(),
  ]);
  const isKnown = (provider: Provider): boolean =>
    isFunction(provider.getInstanceByContextId) && isFunction(provider.getStaticTransientInstances);
  if (!all.every(isKnown)) throw new Error('earshot/nestjs needs NestJS 11 or 12.');
  return all.filter((provider) => !provider.isAlias);
}

/** Has a module's hooks called before those of all others: at the start, or at the end. */
export function putFirst(modules: Modules, moduleClass: Class, at: 'start' | 'end'): void {
  for (const module of modules.values()) {
    if (module.metatype === moduleClass) module.distance = at === 'start' ? Infinity : -1;
  }
}

/** The class that the provider's module lists for its token. A test may have replaced it since. */
export function listedClassOf({ host, token }: Provider): unknown {
  const { getMetadata } = Reflect as { getMetadata?(key: string, target: unknown): any[] };
  const listed = getMetadata?.('providers', host.metatype) ?? [];
  return listed.findLast((each) => each?.provide === token)?.useClass;
}

/** A new instance of a provider that is transient or request-scoped. */
export function resolveAnew({ host, token }: Provider): Promise<object> {
  const { ModuleRef, ContextIdFactory } = nestCore();
  const moduleRef = host.providers.get(ModuleRef)!.instance as ModuleRef;
  return moduleRef.resolve(token, ContextIdFactory.create(), { strict: true });
}

/** The instances that the provider has outside any request. */
export function staticInstancesOf(provider: Provider): unknown[] {
  const transient = provider.getStaticTransientInstances().map((holder) => holder?.instance);
  return [provider.instance, ...transient];
}

/**
 * Tells `onInstance` of each instance that the provider gets from now on. Nest has no hook for
 * that, but it asks the provider for a holder each time, and then puts the instance there.
 */
export function watchInstances(provider: Provider, onInstance: (instance: unknown) => void): void {
  const watched = new WeakSet<Holder>();
  const getHolder = provider.getInstanceByContextId.bind(provider);
  provider.getInstanceByContextId = (...args) => {
    const holder = getHolder(...args);
    if (!watched.has(holder)) watchHolder(holder, onInstance);
    watched.add(holder);
    return holder;
  };
}

function watchHolder(holder: Holder, onInstance: (instance: unknown) => void): void {
  let { instance } = holder;
  onInstance(instance);
  Object.defineProperty(holder, 'instance', {
    enumerable: true,
    get: () => instance,
    set(value: unknown) {
      instance = value;
      onInstance(value);
    },
  });
}
