import { AsyncResource } from 'node:async_hooks';
import { loadPeer } from '../core/util/runtime';
import { isFunction, isObject, type Callable, type Class } from '../core/util/values';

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
  setInstanceByContextId(contextId: ContextId, holder: Holder, ...args: unknown[]): void;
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
  getHandlers?(): Map<string, Callable>;
}

/** Calls `handle` for a request, which is what providers get as `REQUEST`. */
export type AroundRequest = <T>(request: object, handle: () => T) => T;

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

const startHooksByApplication = new WeakMap<Modules, StartHooks>();
let areStartMethodsWrapped = false;

/**
 * Has Nest call these hooks for one application. Nest has no public way, so three methods of its own
 * classes are wrapped. The application's objects are left alone, since any may be a Proxy or frozen.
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

/** Passes the method's result through `change`, in the applications that have hooks. */
function wrapStartMethod(
  nestClass: Class,
  name: string,
  change: (result: any, hooks: StartHooks) => unknown,
): void {
  const method: Callable = nestClass.prototype[name];
  nestClass.prototype[name] = function (this: any, ...args: unknown[]): unknown {
    const result = method.apply(this, args);
    const hooks = startHooksByApplication.get(this.container.getModules());
    return hooks === undefined ? result : change(result, hooks);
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

/** Handles each message within `around`, on the servers that are made while `isWanted` is true. */
export function aroundMessages(
  modules: Modules,
  isWanted: () => boolean,
  around: AroundRequest,
): void {
  modules.getRpcTargetRegistry?.().subscribe((server) => {
    const handlers = server.getHandlers?.();
    if (handlers === undefined || !isWanted()) return;
    // Nest adds the handlers later, at a moment that differs between kinds of application.
    const add = handlers.set.bind(handlers);
    handlers.set = (pattern, handler) => add(pattern, wrapHandler(pattern, handler, around));
  });
}

// It gives a Proxy, because Nest links the handlers of one event through a property of the first.
function wrapHandler(pattern: string, handler: Callable, around: AroundRequest): Callable {
  const apply = (_handler: Callable, _this: unknown, args: unknown[]): unknown => {
    const request = new MessageRequest(pattern, args[0], args[1]);
    return around(request, async () => keepContextFor(await handler(...args)));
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

/** With interceptors, a handler gives an observable, and runs only when the server subscribes. */
function keepContextFor(result: any): unknown {
  const isObservable = isFunction(result?.subscribe) && isFunction(result.pipe);
  if (!isObservable) return result;
  const subscribe = AsyncResource.bind(result.subscribe.bind(result));
  return Object.create(result, { subscribe: { value: subscribe } });
}

/** Handles each HTTP request within `around`. Call it before Nest adds its routes. */
export function aroundHttpRequests(modules: Modules, around: AroundRequest): void {
  const { HttpAdapterHost, ApplicationConfig } = nestCore();
  const { httpAdapter } = providerOf(modules, HttpAdapterHost).instance as any;
  const middleware = (request: object, _response: unknown, next: () => void): void =>
    around(request, next);
  // On Fastify a middleware gets Node's own request, and not the one that providers get.
  if (httpAdapter.getType() === 'fastify') {
    httpAdapter.getInstance().addHook('onRequest', middleware);
  } else {
    httpAdapter.use(middleware);
  }

  // A later middleware may call `next` from a pool's callback, in another request's async context.
  const intercept = (context: any, next: { handle(): unknown }): unknown => {
    if (context.getType() !== 'http') return next.handle();
    return around(context.switchToHttp().getRequest(), () => next.handle());
  };
  const config = providerOf(modules, ApplicationConfig).instance as any;
  config.addGlobalInterceptor({ intercept });
}

/** Tells of each value that a context is given as `REQUEST`, in the async context that gives it. */
export function watchRequests(modules: Modules, onRequest: (request: unknown) => void): void {
  const provider = providerOf(modules, nestCore().REQUEST);
  const setInstance = provider.setInstanceByContextId.bind(provider);
  provider.setInstanceByContextId = (contextId, holder, ...args) => {
    onRequest(holder.instance);
    setInstance(contextId, holder, ...args);
  };
}

/** Makes a function that finds the context which Nest has made for a request, if there is one. */
export function nestContextFinder(modules: Modules): (request: object) => ContextId | undefined {
  const { ContextIdFactory, REQUEST } = nestCore();
  const requestProvider = providerOf(modules, REQUEST);
  return (request) => {
    const contextId = ContextIdFactory.getByRequest(request);
    // The application may have registered another request in that context.
    const registered = requestProvider.getInstanceByContextId(contextId).instance;
    const expected = [request, Reflect.get(request, 'raw'), contextId.payload];
    return registered !== undefined && expected.includes(registered) ? contextId : undefined;
  };
}

/** A context for a request, as Nest would make it for a controller with that provider's scope. */
export function createContextFor(request: object, provider: Provider): ContextId {
  const { ContextIdFactory } = nestCore();
  const found = ContextIdFactory.getByRequest(request);
  // Only a context that Nest has attached to the request is found twice. It isn't ours to change.
  const isAttached = found === ContextIdFactory.getByRequest(request);
  const contextId = isAttached ? ContextIdFactory.create() : found;
  const { payload } = found;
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
