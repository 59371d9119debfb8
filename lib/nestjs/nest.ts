import { AsyncResource } from 'node:async_hooks';
import { isFunction, isObject, type Callable, type Class } from '../core/support/values';
import { loadPeer } from '../core/toolkit/peer';

// All that earshot uses of Nest. Its container is exported but little documented, so the specs in
// spec/integration/nestjs run on each major version that is supported.

/** A provider or a controller: Nest's `InstanceWrapper`. */
export interface Provider {
  readonly token: unknown;
  readonly name: unknown;
  /** Its class, or its factory. */
  readonly metatype: unknown;
  /** For a singleton. Of any other provider it is only a placeholder. */
  readonly instance: unknown;
  readonly host: Module;
  readonly isAlias: boolean;
  readonly isTransient: boolean;
  /** False if it, or something that it depends on, is request-scoped. */
  isDependencyTreeStatic(): boolean;
  isDependencyTreeDurable(): boolean;
  getCtorMetadata(): (Provider | undefined)[] | undefined;
  getPropertiesMetadata(): { wrapper: Provider }[] | undefined;
  getStaticTransientInstances(): (Holder | undefined)[];
  getInstanceByContextId(...args: unknown[]): Holder;
  setInstanceByContextId(contextId: ContextId, ...args: unknown[]): void;
}

/** What Nest knows one request's instances by. */
export interface ContextId {
  /** What a strategy for durable providers has attached. */
  readonly payload?: unknown;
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
export interface Modules extends Map<string, Module> {
  /** Tells of each microservice's server. Nest has it from 11.1.4 on. */
  getRpcTargetRegistry?(): { subscribe(onServer: (server: Server) => void): unknown };
}

/** A transport strategy. A custom one needn't extend Nest's `Server`, which has the handlers. */
interface Server {
  listen(callback: (error?: unknown) => void): unknown;
  getHandlers?(): Map<string, Callable>;
}

/** Calls `handle` for a request, which is what providers get as `REQUEST`. */
type AroundRequest = <T>(request: object, handle: () => T) => T;

/** What earshot can do to a microservice. */
export interface Microservice {
  /** Has a step done before it takes messages. If that rejects, so does its `listen()`. */
  beforeListening(step: () => Promise<void>): void;
  aroundMessages(around: AroundRequest): void;
}

interface NestCore {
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

const START_HOOKS = ['onModuleInit', 'onApplicationBootstrap'];

/** Above every depth of imports, and below the distance of global modules. */
const DEEPER_THAN_ANY = 2 ** 32;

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

/** The providers that a provider injects. Ask only once Nest has made them. */
export function dependenciesOf(provider: Provider): Provider[] {
  const ofProperties = provider.getPropertiesMetadata()?.map(({ wrapper }) => wrapper);
  const all = [...(provider.getCtorMetadata() ?? []), ...(ofProperties ?? [])];
  return all.filter((dependency) => dependency !== undefined);
}

/** Whether it injects `REQUEST`, itself or through others. */
export function dependsOnRequest(provider: Provider): boolean {
  const { REQUEST } = nestCore();
  // The loop also visits what it adds to the set.
  const reached = new Set([provider]);
  for (const each of reached) dependenciesOf(each).forEach((dependency) => reached.add(dependency));
  return [...reached].some(({ token }) => token === REQUEST);
}

/** Has Nest give a class's constructor that provider, as the compiler's metadata would. */
export function injectInto(dependent: Class, token: unknown): void {
  (Reflect as any).defineMetadata('design:paramtypes', [token], dependent);
}

/** Has a module start before all others, and close after them. */
export function placeOutermost(modules: Modules, moduleClass: Class): void {
  setDistance(modules, moduleClass, Infinity);
}

/** Has a module start after all others, and close before them. */
export function placeInnermost(modules: Modules, moduleClass: Class): void {
  setDistance(modules, moduleClass, -1);
}

/** Has a module close just before the global ones, and those that provide any of these tokens. */
export function placeWithin(modules: Modules, moduleClass: Class, injected: unknown[]): void {
  const tokens = injected.map((each) => (isObject(each) && 'token' in each ? each.token : each));
  const hosts = [...modules.values()].filter(({ providers }) =>
    tokens.some((token) => providers.has(token)),
  );
  const firstToClose = Math.min(DEEPER_THAN_ANY, ...hosts.map(({ distance }) => distance));
  setDistance(modules, moduleClass, firstToClose - 0.5);
}

function setDistance(modules: Modules, moduleClass: Class, distance: number): void {
  for (const module of modules.values()) {
    if (module.metatype === moduleClass) module.distance = distance;
  }
}

/**
 * Awaits `onFailure` when a provider's hook fails the application's start. Nest tells no other
 * provider of that, so each hook is wrapped until it is called. Returns a function that ends this.
 */
export function onFailedStart(modules: Modules, onFailure: () => Promise<void>): () => void {
  const singletons = providersOf(modules).filter((provider) => provider.isDependencyTreeStatic());
  const instances = new Set(singletons.flatMap(staticInstancesOf).filter(isObject));
  const watchHook = async (callHook: () => unknown): Promise<void> => {
    try {
      await callHook();
    } catch (error) {
      await onFailure();
      throw error;
    }
  };

  const restorers: (() => void)[] = [];
  for (const instance of instances) {
    const hooks = START_HOOKS.filter((hook) => isFunction(instance[hook]));
    for (const hook of hooks) restorers.push(replaceOnce(instance, hook, watchHook));
  }
  return () => restorers.forEach((restore) => restore());
}

/** Has `instead` take the next call of a method. Returns a function that puts the method back. */
function replaceOnce(
  owner: any,
  name: string,
  instead: (callMethod: () => unknown, args: any[]) => unknown,
): () => void {
  const original = Object.getOwnPropertyDescriptor(owner, name);
  const replacement = (...args: unknown[]): unknown => {
    restore();
    return instead(() => owner[name](...args), args);
  };
  function restore(): void {
    if (Object.getOwnPropertyDescriptor(owner, name)?.value !== replacement) return;
    if (original === undefined) Reflect.deleteProperty(owner, name);
    else Reflect.defineProperty(owner, name, original);
  }
  Reflect.defineProperty(owner, name, { value: replacement, writable: true, configurable: true });
  return restore;
}

/** Tells of each microservice as it is made, or connected to the application. */
export function onMicroservice(modules: Modules, onNew: (found: Microservice) => void): void {
  modules.getRpcTargetRegistry?.().subscribe((server) =>
    onNew({
      beforeListening(step) {
        replaceOnce(server, 'listen', (listen, [callback]) => step().then(listen, callback));
      },
      aroundMessages: (around) => wrapHandlers(server, around),
    }),
  );
}

function wrapHandlers(server: Server, around: AroundRequest): void {
  const handlers = server.getHandlers?.();
  for (const [pattern, handler] of handlers ?? []) {
    const wrapped = (...args: unknown[]): unknown =>
      around(toRequestContext(pattern, args), async () => keepContextFor(await handler(...args)));
    handlers!.set(pattern, Object.assign(wrapped, handler));
  }
}

/** A message as `REQUEST`: the `RequestContext` of `@nestjs/microservices`. */
function toRequestContext(pattern: string, [data, context]: unknown[]): object {
  const getters = { getPattern: () => pattern, getData: () => data, getContext: () => context };
  return { pattern, data, context, ...getters };
}

/** With interceptors, a handler gives an observable, and runs only when the server subscribes. */
function keepContextFor(result: any): unknown {
  const isObservable = isFunction(result?.subscribe) && isFunction(result.pipe);
  if (!isObservable) return result;
  const subscribe = AsyncResource.bind(result.subscribe.bind(result));
  return Object.create(result, { subscribe: { value: subscribe } });
}

/** Call it before Nest adds its routes. */
export function aroundHttpRequests(modules: Modules, around: AroundRequest): void {
  const { httpAdapter } = providerOf(modules, nestCore().HttpAdapterHost).instance as any;
  const middleware = (request: object, _response: unknown, next: () => void): void =>
    around(request, next);
  // On Fastify a middleware gets Node's own request, and not the one that providers get.
  if (httpAdapter.getType() === 'fastify') {
    httpAdapter.getInstance().addHook('onRequest', middleware);
  } else {
    httpAdapter.use(middleware);
  }
}

/** Tells of each context that is given a request, in the async context that does so. */
export function watchContexts(modules: Modules, onContext: (contextId: ContextId) => void): void {
  const provider = providerOf(modules, nestCore().REQUEST);
  const setInstance = provider.setInstanceByContextId.bind(provider);
  provider.setInstanceByContextId = (contextId, ...args) => {
    onContext(contextId);
    setInstance(contextId, ...args);
  };
}

/** A context for a request, as Nest would make it for a controller with that provider's scope. */
export function createContextFor(request: object, provider: Provider): ContextId {
  const contextId = nestCore().ContextIdFactory.getByRequest(request);
  const { payload } = contextId;
  const injected = provider.isDependencyTreeDurable() ? payload : Object.assign(request, payload);
  moduleRefOf(provider).registerRequestByContextId(injected, contextId);
  return contextId;
}

function providerOf(modules: Modules, token: unknown): Provider {
  return providersOf(modules).find((provider) => provider.token === token)!;
}

/** The class that the provider's module lists for its token. A test may have replaced it since. */
export function listedClassOf({ host, token }: Provider): unknown {
  const { getMetadata } = Reflect as { getMetadata?(key: string, target: unknown): any[] };
  const listed = getMetadata?.('providers', host.metatype) ?? [];
  return listed.findLast((each) => each?.provide === token)?.useClass;
}

/** A new instance of a provider that is transient or request-scoped. */
export function resolveAnew(provider: Provider): Promise<object> {
  return resolveIn(nestCore().ContextIdFactory.create(), provider);
}

/** The provider's instance in a request's context. */
export function resolveIn(contextId: ContextId, provider: Provider): Promise<object> {
  return moduleRefOf(provider).resolve(provider.token, contextId, { strict: true });
}

function moduleRefOf({ host }: Provider): ModuleRef {
  return host.providers.get(nestCore().ModuleRef)!.instance as ModuleRef;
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
