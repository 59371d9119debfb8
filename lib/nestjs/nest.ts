import { AsyncResource } from 'node:async_hooks';
import { loadPeer } from '../core/util/runtime';
import { isFunction, isObject, type Callable, type Class } from '../core/util/values';

// All that earshot uses of Nest. Its container is exported but little documented, so the specs in
// spec/integration/nestjs run on each major version that is supported.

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

/** Wraps the handling of one request. `request` is what providers inject as `REQUEST`. */
export type RequestWrapper = <T>(request: object, handle: () => T) => T;

/** The steps of an application's start for which Nest has no lifecycle hook. */
export interface StartHooks {
  /** Awaited before a hybrid application's microservice takes messages. */
  beforeMicroserviceListens(): Promise<void>;
  /** Awaited when a lifecycle hook fails the start. */
  onFailedStart(): Promise<void>;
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

/**
 * A module distance greater than any real depth of imports, but less than that of global modules.
 */
const MAX_IMPORT_DISTANCE = 2 ** 32;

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

/** Makes a module start before all others, and close after them. */
export function placeOutermost(modules: Modules, moduleClass: Class): void {
  setDistance(modules, moduleClass, Infinity);
}

/** Makes a module start after all others, and close before them. */
export function placeInnermost(modules: Modules, moduleClass: Class): void {
  setDistance(modules, moduleClass, -1);
}

/**
 * Makes a module close just before the global modules, and those that provide any of the tokens.
 */
export function placeBeforeProvidersOf(
  modules: Modules,
  moduleClass: Class,
  injected: unknown[],
): void {
  const tokens = injected.map((each) => (isObject(each) && 'token' in each ? each.token : each));
  const hosts = [...modules.values()].filter(({ providers }) =>
    tokens.some((token) => providers.has(token)),
  );
  const firstToClose = Math.min(MAX_IMPORT_DISTANCE, ...hosts.map(({ distance }) => distance));
  setDistance(modules, moduleClass, firstToClose - 0.5);
}

function setDistance(modules: Modules, moduleClass: Class, distance: number): void {
  for (const module of modules.values()) {
    if (module.metatype === moduleClass) module.distance = distance;
  }
}

const startHooksByApplication = new WeakMap<Modules, StartHooks>();
let areStartMethodsWrapped = false;

/**
 * Makes Nest call these hooks for one application. Nest has no public API for that, so three
 * methods of its classes are patched. The application's own objects are left alone, since any of
 * them may be a Proxy or frozen.
 */
export function addStartHooks(modules: Modules, hooks: StartHooks): void {
  startHooksByApplication.set(modules, hooks);
  if (areStartMethodsWrapped) return;
  areStartMethodsWrapped = true;
  const { NestApplication, NestApplicationContext } = nestCore();
  wrapStartMethod(NestApplicationContext, 'callInitHook', reportFailedStart);
  wrapStartMethod(NestApplicationContext, 'callBootstrapHook', reportFailedStart);
  wrapStartMethod(NestApplication, 'connectMicroservice', delayListening);
}

/**
 * Patches a method of Nest's to pass its result through `transform`, in applications with hooks.
 */
function wrapStartMethod(
  nestClass: Class,
  name: string,
  transform: (result: any, hooks: StartHooks) => unknown,
): void {
  const method: Callable = nestClass.prototype[name];
  nestClass.prototype[name] = function (this: any, ...args: unknown[]): unknown {
    const result = method.apply(this, args);
    const hooks = startHooksByApplication.get(this.container.getModules());
    return hooks === undefined ? result : transform(result, hooks);
  };
}

async function reportFailedStart(starting: Promise<void>, hooks: StartHooks): Promise<void> {
  try {
    await starting;
  } catch (error) {
    await hooks.onFailedStart();
    throw error;
  }
}

function delayListening(microservice: { listen(): Promise<unknown> }, hooks: StartHooks): object {
  const listen = microservice.listen.bind(microservice);
  microservice.listen = () => hooks.beforeMicroserviceListens().then(listen);
  return microservice;
}

/**
 * Runs each message handler inside `wrap`, on the servers created while `isEnabled` returns true.
 */
export function wrapMessageHandlers(
  modules: Modules,
  isEnabled: () => boolean,
  wrap: RequestWrapper,
): void {
  modules.getRpcTargetRegistry?.().subscribe((server) => {
    const handlers = server.getHandlers?.();
    if (handlers === undefined || !isEnabled()) return;
    // Nest adds the handlers later, at a moment that differs between kinds of application.
    const add = handlers.set.bind(handlers);
    handlers.set = (pattern, handler) => add(pattern, wrapHandler(pattern, handler, wrap));
  });
}

// The wrapper is a Proxy, because Nest chains the handlers of one event through a property of the
// first handler.
function wrapHandler(pattern: string, handler: Callable, wrap: RequestWrapper): Callable {
  const apply = (_handler: Callable, _this: unknown, args: unknown[]): unknown => {
    const request = new MessageRequest(pattern, args[0], args[1]);
    return wrap(request, async () => bindObservableToContext(await handler(...args)));
  };
  return new Proxy(handler, { apply });
}

/** A message as `REQUEST`, in the shape of the `RequestContext` of `@nestjs/microservices`. */
class MessageRequest {
  constructor(
    readonly pattern: string,
    readonly data: unknown,
    readonly context: unknown,
  ) {}

  readonly getPattern = (): string => this.pattern;
  readonly getData = (): unknown => this.data;
  readonly getContext = (): unknown => this.context;
}

/** Whether `other` is Nest's own `REQUEST` for the message that `request` stands for. */
export function isSameMessage(request: object, other: unknown): other is object {
  if (!(request instanceof MessageRequest) || !isObject(other)) return false;
  if (!isFunction(other.getData)) return false;
  return other.data === request.data && other.context === request.context;
}

/**
 * Keeps the async context for a handler that returns an observable, as it does under interceptors.
 * Such a handler runs only later, when the server subscribes.
 */
function bindObservableToContext(result: any): unknown {
  const isObservable = isFunction(result?.subscribe) && isFunction(result.pipe);
  if (!isObservable) return result;
  const subscribe = AsyncResource.bind(result.subscribe.bind(result));
  return Object.create(result, { subscribe: { value: subscribe } });
}

/** Runs each HTTP request inside `wrap`. Call it before Nest adds its routes. */
export function wrapHttpRequests(modules: Modules, wrap: RequestWrapper): void {
  const { HttpAdapterHost, ApplicationConfig } = nestCore();
  const { httpAdapter } = findProvider(modules, HttpAdapterHost).instance as any;
  const middleware = (request: object, _response: unknown, next: () => void): void =>
    wrap(request, next);
  // On Fastify a middleware gets Node's own request, and not the one that providers get.
  if (httpAdapter.getType() === 'fastify') {
    httpAdapter.getInstance().addHook('onRequest', middleware);
  } else {
    httpAdapter.use(middleware);
  }

  // The interceptor enters the request again, because a later middleware may call `next` from a
  // connection pool's callback, in another request's async context.
  const intercept = (context: any, next: { handle(): unknown }): unknown => {
    if (context.getType() !== 'http') return next.handle();
    return wrap(context.switchToHttp().getRequest(), () => next.handle());
  };
  const config = findProvider(modules, ApplicationConfig).instance as any;
  config.addGlobalInterceptor({ intercept });
}

/** Calls `onRequest` synchronously with each value that Nest registers as `REQUEST`. */
export function watchRequests(modules: Modules, onRequest: (request: unknown) => void): void {
  const provider = findProvider(modules, nestCore().REQUEST);
  const setInstance = provider.setInstanceByContextId.bind(provider);
  provider.setInstanceByContextId = (contextId, holder, ...args) => {
    onRequest(holder.instance);
    setInstance(contextId, holder, ...args);
  };
}

/**
 * Returns a function that finds the context id that Nest created for a request, if there is one.
 */
export function createContextIdFinder(
  modules: Modules,
): (request: object) => ContextId | undefined {
  const { ContextIdFactory, REQUEST } = nestCore();
  const requestProvider = findProvider(modules, REQUEST);
  return (request) => {
    const contextId = ContextIdFactory.getByRequest(request);
    // The application may have registered another request in that context.
    const registered = requestProvider.getInstanceByContextId(contextId).instance;
    const expected = [request, Reflect.get(request, 'raw'), contextId.payload];
    return registered !== undefined && expected.includes(registered) ? contextId : undefined;
  };
}

/** Creates a context id for a request, as Nest would for a controller with the provider's scope. */
export function createContextId(request: object, provider: Provider): ContextId {
  const { ContextIdFactory } = nestCore();
  const found = ContextIdFactory.getByRequest(request);
  // `getByRequest` returns the same id twice only if Nest has attached it to the request. Such an
  // id belongs to Nest and must not be changed.
  const isAttached = found === ContextIdFactory.getByRequest(request);
  const contextId = isAttached ? ContextIdFactory.create() : found;
  const { payload } = found;
  const injected = provider.isDependencyTreeDurable() ? payload : Object.assign(request, payload);
  moduleRefOf(provider).registerRequestByContextId(injected, contextId);
  return contextId;
}

function findProvider(modules: Modules, token: unknown): Provider {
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

function moduleRefOf({ host }: Provider): ModuleRef {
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
