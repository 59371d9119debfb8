import { loadPeer } from '../../core/util/runtime';
import { isFunction, type Callable, type Class } from '../../core/util/values';

// Only this folder touches Nest's internals. Nest exports its container but hardly documents it, so
// the specs in spec/integration/nestjs run on each supported major version.

/** A provider or a controller: Nest's `InstanceWrapper`. */
export interface Provider {
  readonly token: unknown;
  readonly name: unknown;
  /** The provider's class, or its factory function. */
  readonly metatype: unknown;
  /** The instance of a singleton. For any other scope, Nest puts only a placeholder here. */
  readonly instance: unknown;
  readonly host: Module;
  readonly isAlias: boolean;
  readonly isTransient: boolean;
  /** Returns false if the provider, or one of its dependencies, is request-scoped. */
  isDependencyTreeStatic(): boolean;
  isDependencyTreeDurable(): boolean;
  getCtorMetadata(): (Provider | undefined)[] | undefined;
  getPropertiesMetadata(): { wrapper: Provider }[] | undefined;
  getStaticTransientInstances(): (InstanceHolder | undefined)[];
  getInstanceByContextId(...args: unknown[]): InstanceHolder;
  setInstanceByContextId(contextId: ContextId, holder: InstanceHolder, ...args: unknown[]): void;
}

/** The key under which Nest stores the provider instances of one request. */
export interface ContextId {
  /** The data that a `ContextIdStrategy` for durable providers has attached. */
  readonly payload?: unknown;
}

/** Where Nest puts a provider's instance for one request, or for one consumer. */
interface InstanceHolder {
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
export interface Modules extends Map<string, Module> {
  /** Emits the server of each microservice. It exists from Nest 11.1.4 on. */
  getRpcTargetRegistry?(): { subscribe(onServer: (server: Server) => void): unknown };
}

/** A transport strategy. A custom one needn't extend Nest's `Server`, which has the handlers. */
interface Server {
  getHandlers?(): Map<string, Callable>;
}

interface NestCore {
  readonly ApplicationConfig: Class;
  readonly NestApplication: Class;
  readonly NestApplicationContext: Class;
  readonly ModulesContainer: Class;
  readonly ModuleRef: Class;
  readonly HttpAdapterHost: Class;
  readonly REQUEST: unknown;
  readonly ContextIdFactory: { create(): ContextId; getByRequest(request: object): ContextId };
}

interface ModuleRef {
  resolve(token: unknown, contextId: ContextId, options: { strict: true }): Promise<object>;
  registerRequestByContextId(request: unknown, contextId: ContextId): void;
}

/** Loads `@nestjs/core`, which is an optional peer dependency. */
export function nestCore(): NestCore {
  return loadPeer('earshot/nestjs', '@nestjs/core', () => require('@nestjs/core'));
}

/** Lists the application's providers, controllers and enhancers, without aliases. */
export function providersOf(modules: Modules): Provider[] {
  const all = [...modules.values()].flatMap(({ providers, controllers, injectables }) => [
    ...providers.values(),
    ...controllers.values(),
    ...injectables.values(),
  ]);
  const hasExpectedMethods = (provider: Provider): boolean =>
    isFunction(provider.getInstanceByContextId) && isFunction(provider.getStaticTransientInstances);
  if (!all.every(hasExpectedMethods)) throw new Error('earshot/nestjs needs NestJS 11 or 12.');
  return all.filter((provider) => !provider.isAlias);
}

/** Lists the providers that a provider injects. The list is complete only after Nest created it. */
export function dependenciesOf(provider: Provider): Provider[] {
  const ofProperties = provider.getPropertiesMetadata()?.map(({ wrapper }) => wrapper);
  const all = [...(provider.getCtorMetadata() ?? []), ...(ofProperties ?? [])];
  return all.filter((dependency) => dependency !== undefined);
}

/** Whether a provider injects `REQUEST`, directly or through its dependencies. */
export function dependsOnRequest(provider: Provider): boolean {
  const { REQUEST } = nestCore();
  // The loop also visits what it adds to the set.
  const reached = new Set([provider]);
  for (const each of reached) dependenciesOf(each).forEach((dependency) => reached.add(dependency));
  return [...reached].some(({ token }) => token === REQUEST);
}

/** Makes Nest inject `token` into a class's constructor, as `emitDecoratorMetadata` would. */
export function setConstructorDependency(dependent: Class, token: unknown): void {
  (Reflect as any).defineMetadata('design:paramtypes', [token], dependent);
}

/** Finds one of Nest's own providers, which every application has. */
export function findProvider(modules: Modules, token: unknown): Provider {
  return providersOf(modules).find((provider) => provider.token === token)!;
}

/** Returns the `useClass` that the provider's module declares, even if a test has overridden it. */
export function originalClassOf({ host, token }: Provider): unknown {
  const { getMetadata } = Reflect as { getMetadata?(key: string, target: unknown): any[] };
  const listed = getMetadata?.('providers', host.metatype) ?? [];
  return listed.findLast((each) => each?.provide === token)?.useClass;
}

/** Creates a new instance of a provider that is transient or request-scoped. */
export function resolveInNewContext(provider: Provider): Promise<object> {
  return resolveInContext(nestCore().ContextIdFactory.create(), provider);
}

/** Resolves the provider's instance for one request. */
export function resolveInContext(contextId: ContextId, provider: Provider): Promise<object> {
  return moduleRefOf(provider).resolve(provider.token, contextId, { strict: true });
}

/** Returns the `ModuleRef` of the module that declares a provider. */
export function moduleRefOf({ host }: Provider): ModuleRef {
  return host.providers.get(nestCore().ModuleRef)!.instance as ModuleRef;
}

/** Lists the instances that the provider has outside any request. */
export function staticInstancesOf(provider: Provider): unknown[] {
  const transient = provider.getStaticTransientInstances().map((holder) => holder?.instance);
  return [provider.instance, ...transient];
}

/**
 * Calls `onInstance` with each instance that the provider gets from now on. Nest has no hook for
 * that, but it always gets a holder from the provider and then assigns the instance to it.
 */
export function watchInstances(provider: Provider, onInstance: (instance: unknown) => void): void {
  const watched = new WeakSet<InstanceHolder>();
  const getHolder = provider.getInstanceByContextId.bind(provider);
  provider.getInstanceByContextId = (...args) => {
    const holder = getHolder(...args);
    if (!watched.has(holder)) watchHolder(holder, onInstance);
    watched.add(holder);
    return holder;
  };
}

function watchHolder(holder: InstanceHolder, onInstance: (instance: unknown) => void): void {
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
