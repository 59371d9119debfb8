import { loadPeer } from '../core/util/runtime';
import type { Class } from '../core/util/values';

// Loads Nest, which is an optional peer dependency, and describes the public parts that are used.

/** A provider, a controller or an enhancer, as Nest's `DiscoveryService` lists it. */
export interface Provider {
  readonly token: unknown;
  readonly name: unknown;
  /** The provider's class, or its factory function. */
  readonly metatype: unknown;
  /** The instance of a singleton. For any other scope, Nest puts only a placeholder here. */
  readonly instance: unknown;
  /** The module that declares it. */
  readonly host: Module;
  readonly isAlias: boolean;
  readonly isTransient: boolean;
  /**
   * Returns false if the provider, or one of its dependencies, is request-scoped. Nest caches the
   * answer, so call it only after Nest has created the providers.
   */
  isDependencyTreeStatic(): boolean;
  isDependencyTreeDurable(): boolean;
}

/** One of an application's modules. */
export interface Module {
  readonly metatype: unknown;
  readonly providers: Map<unknown, Provider>;
  readonly controllers: Map<unknown, Provider>;
  /** Guards, interceptors and the like. */
  readonly injectables: Map<unknown, Provider>;
}

/** An application's `ModulesContainer`. */
export type Modules = Map<string, Module>;

/** The key under which Nest stores the provider instances of one request. */
export interface ContextId {
  /** The data that a `ContextIdStrategy` for durable providers has attached. */
  readonly payload?: unknown;
}

/** The part of Nest's `ExecutionContext` that tells which request is being handled. */
export interface ExecutionContext {
  getType(): string;
  getArgs(): any[];
}

interface ModuleRef {
  resolve(token: unknown, contextId: ContextId, options: { strict: true }): Promise<object>;
  registerRequestByContextId(request: unknown, contextId: ContextId): void;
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

interface NestCommon {
  readonly Logger: new (context: string) => {
    error(message: string, stack?: string): void;
    warn(message: string): void;
  };
  Dependencies(...tokens: unknown[]): (dependent: Class) => void;
}

/** Loads `@nestjs/core`. */
export function nestCore(): NestCore {
  return loadPeer('earshot/nestjs', '@nestjs/core', () => require('@nestjs/core'));
}

/** Loads `@nestjs/common`. */
export function nestCommon(): NestCommon {
  return loadPeer('earshot/nestjs', '@nestjs/common', () => require('@nestjs/common'));
}

/**
 * Lists the application's providers, controllers and enhancers, without aliases. `DiscoveryService`
 * reads the same maps, but leaves out the enhancers, which may listen and publish too.
 */
export function providersOf(modules: Modules): Provider[] {
  const all = [...modules.values()].flatMap(({ providers, controllers, injectables }) => [
    ...providers.values(),
    ...controllers.values(),
    ...injectables.values(),
  ]);
  return all.filter((provider) => !provider.isAlias);
}

/** Finds one of Nest's own providers, which every application has. */
export function findProvider(modules: Modules, token: unknown): Provider {
  return providersOf(modules).find((provider) => provider.token === token)!;
}

/** Returns the `ModuleRef` of the module that declares a provider. */
export function moduleRefOf({ host }: Provider): ModuleRef {
  return host.providers.get(nestCore().ModuleRef)!.instance as ModuleRef;
}

/** Resolves the provider's instance for one request. */
export function resolveInContext(contextId: ContextId, provider: Provider): Promise<object> {
  return moduleRefOf(provider).resolve(provider.token, contextId, { strict: true });
}

/** Creates a new instance of a provider that is transient or request-scoped. */
export function resolveInNewContext(provider: Provider): Promise<object> {
  return resolveInContext(nestCore().ContextIdFactory.create(), provider);
}
