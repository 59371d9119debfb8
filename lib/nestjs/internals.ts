import { listMethods } from '../core/conventions/listeners';
import { isClass, isFunction, type Callable, type Class } from '../core/util/values';
import {
  findProvider,
  nestCommon,
  nestCore,
  type ContextId,
  type Module,
  type Modules,
  type Provider,
} from './nest';

// Each use of Nest and of nestjs-cls that has no public API is in this file, with its reason. It
// changes only those libraries' own objects, since an application's may be frozen or a Proxy.
// The specs in spec/integration/nestjs check each use on each supported version, and there
// internals.spec.mts checks that a patch is made only when its feature is used.

/** The members of Nest's `InstanceWrapper` that only its injector is meant to call. */
interface Wrapper extends Provider {
  getCtorMetadata(): (Provider | undefined)[] | undefined;
  getPropertiesMetadata(): { wrapper: Provider }[] | undefined;
  getStaticTransientInstances(): (InstanceHolder | undefined)[];
  getInstanceByContextId(...args: unknown[]): InstanceHolder;
  setInstanceByContextId(contextId: ContextId, holder: InstanceHolder, ...args: unknown[]): void;
}

/** Where Nest puts a provider's instance for one request, or for one consumer. */
interface InstanceHolder {
  instance: unknown;
}

/** Nest's `NestMicroservice`. */
export interface Microservice {
  /** The transport strategy, which is called `server` on Nest 10. */
  readonly serverInstance?: Server;
  readonly server?: Server;
  listen(): Promise<unknown>;
  registerListeners(): void;
}

/** A custom transport strategy needn't extend Nest's `Server`, which has the handlers. */
interface Server {
  getHandlers?(): Map<string, Callable>;
}

/** Calls a patched method as it was. */
type CallOriginal = () => any;

/** The names of the methods that have been patched, by their owner. */
const patchedMethods = new WeakMap<object, Set<string>>();

/** Replaces a method, unless that has been done already. */
function patchOnce(
  owner: any,
  name: string,
  replacement: (receiver: any, callOriginal: CallOriginal, args: any[]) => unknown,
): void {
  const names = patchedMethods.get(owner) ?? new Set();
  if (names.has(name)) return;
  patchedMethods.set(owner, names.add(name));
  const original: Callable = owner[name];
  owner[name] = function (this: unknown, ...args: unknown[]): unknown {
    return replacement(this, () => original.apply(this, args), args);
  };
}

// ## Reading the container
//
// These functions change nothing.

/** Lists the providers that a provider injects. The list is complete only after Nest created it. */
export function dependenciesOf(provider: Provider): Provider[] {
  const wrapper = provider as Wrapper;
  const ofProperties = wrapper.getPropertiesMetadata()?.map((property) => property.wrapper);
  const all = [...(wrapper.getCtorMetadata() ?? []), ...(ofProperties ?? [])];
  return all.filter((dependency) => dependency !== undefined);
}

/** Lists the instances that the provider has outside any request. A transient one has several. */
export function staticInstancesOf(provider: Provider): unknown[] {
  const holders = (provider as Wrapper).getStaticTransientInstances();
  const transientInstances = holders.map((holder) => holder?.instance);
  try {
    return [provider.instance, ...transientInstances];
  } catch (error) {
    // If Nest 10 has failed to create a provider, reading its instance overflows the stack.
    if (error instanceof RangeError) return transientInstances;
    throw error;
  }
}

/** Returns the `useClass` that the provider's module declares, even if a test has overridden it. */
export function originalClassOf({ host, token }: Provider): unknown {
  const listed: any[] = readMetadata('providers', host.metatype) ?? [];
  return listed.findLast((each) => each?.provide === token)?.useClass;
}

/** Returns what is registered as `REQUEST` in a context. `ModuleRef` would create a value. */
export function requestInContext(requestProvider: Provider, contextId: ContextId): unknown {
  return (requestProvider as Wrapper).getInstanceByContextId(contextId).instance;
}

/** Lists the patterns of the application's `@MessagePattern` and `@EventPattern` handlers. */
export function messagePatternsOf(modules: Modules): unknown[] {
  const controllers = [...modules.values()].flatMap((module) => [...module.controllers.values()]);
  const classes = controllers.map(({ metatype }) => metatype).filter(isClass);
  const methods = classes.flatMap(({ prototype }) =>
    listMethods(prototype).map((name) => prototype[name]),
  );
  return methods.flatMap((method) => readMetadata('microservices:pattern', method) ?? []);
}

function readMetadata(key: string, target: unknown): any {
  return (Reflect as any).getMetadata(key, target);
}

// ## The order of lifecycle hooks
//
// Nest orders modules by their distance from the root, and has no option for that. earshot must run
// before and after the application's modules, so it sets the distance of its own.

/** A distance greater than any real depth of imports, but less than that of a global module. */
const MAX_IMPORT_DISTANCE = 2 ** 32;
const GREATEST_DISTANCE = Infinity;
const LEAST_DISTANCE = -1;

/** Makes a module start before all others, or after them. */
export function setStartOrder(modules: Modules, moduleClass: Class, order: 'first' | 'last'): void {
  setDistance(modules, moduleClass, order === 'first' ? GREATEST_DISTANCE : LEAST_DISTANCE);
}

/** Makes a module close before all others, or after them. */
export function setCloseOrder(modules: Modules, moduleClass: Class, order: 'first' | 'last'): void {
  const startsLast = closesInReverse() ? order === 'first' : order === 'last';
  setStartOrder(modules, moduleClass, startsLast ? 'last' : 'first');
}

/** Makes a module close just before the first of some others, and before the global modules. */
export function closeBefore(modules: Modules, moduleClass: Class, others: Module[]): void {
  const globalModules = [...modules.values()].filter((module) => Reflect.get(module, 'isGlobal'));
  const distances: number[] = [...others, ...globalModules].map(distanceOf);
  const distance = closesInReverse()
    ? Math.min(MAX_IMPORT_DISTANCE, ...distances) - 0.5
    : Math.max(0, ...distances) + 0.5;
  setDistance(modules, moduleClass, distance);
}

/** Nest 10 closes modules in the order in which it starts them, and lacks this class. */
function closesInReverse(): boolean {
  return 'IntrinsicException' in nestCommon();
}

function distanceOf(module: Module): number {
  return Reflect.get(module, 'distance');
}

function setDistance(modules: Modules, moduleClass: Class, distance: number): void {
  for (const module of modules.values()) {
    if (module.metatype === moduleClass) Reflect.set(module, 'distance', distance);
  }
}

// ## The steps of a start that have no lifecycle hook
//
// Nest tells no module that another's hook has failed, or that a microservice is about to listen.
// No provider can reach the application object, so the methods of Nest's classes are patched.

/** What one application does at those steps. */
interface StartHooks {
  /** Awaited when a lifecycle hook fails the start. */
  onFailedStart(): Promise<void>;
  /** Called with each microservice, at least once, before it takes messages. */
  onMicroservice(microservice: Microservice): void;
  /** Awaited before a hybrid application's microservice takes messages. */
  beforeMicroserviceListens(): Promise<void>;
}

const startHooksByApplication = new WeakMap<Modules, StartHooks>();

/** Makes Nest call these hooks for one application. */
export function addStartHooks(modules: Modules, hooks: StartHooks): void {
  startHooksByApplication.set(modules, hooks);
  const { NestApplication, NestApplicationContext } = nestCore();
  patchForApplications(NestApplicationContext, 'callInitHook', callStartHooks);
  patchForApplications(NestApplicationContext, 'callBootstrapHook', callStartHooks);
  if (messagePatternsOf(modules).length > 0) {
    patchForApplications(NestApplication, 'connectMicroservice', connectMicroservice);
    return;
  }
  // A custom transport needs no patterns. From Nest 11.1.4 on, this registry tells of its server.
  const { getRpcTargetRegistry } = modules as { getRpcTargetRegistry?: () => any };
  getRpcTargetRegistry?.call(modules).subscribe(() => {
    patchForApplications(NestApplication, 'startAllMicroservices', listenAfterHook);
  });
}

/** Patches a method of Nest's. For an application without earshot, it works as before. */
function patchForApplications(
  nestClass: Class,
  name: string,
  replacement: (hooks: StartHooks, callOriginal: CallOriginal, app: any) => unknown,
): void {
  patchOnce(nestClass.prototype, name, (app, callOriginal) => {
    const hooks = startHooksByApplication.get(app.container.getModules());
    return hooks === undefined ? callOriginal() : replacement(hooks, callOriginal, app);
  });
}

async function callStartHooks(hooks: StartHooks, callHooks: CallOriginal, app: any): Promise<void> {
  const isMicroservice = isFunction(app.registerListeners);
  if (isMicroservice) hooks.onMicroservice(app);
  try {
    await callHooks();
  } catch (error) {
    await hooks.onFailedStart();
    throw error;
  }
}

function connectMicroservice(hooks: StartHooks, connect: CallOriginal): Microservice {
  const microservice: Microservice = connect();
  hooks.onMicroservice(microservice);
  patchOnce(microservice, 'listen', (_microservice, listen) => listenAfterHook(hooks, listen));
  return microservice;
}

async function listenAfterHook(hooks: StartHooks, listen: CallOriginal): Promise<unknown> {
  await hooks.beforeMicroserviceListens();
  return listen();
}

// ## Requests
//
// These are used only in an application that has a request-scoped listener.

/**
 * Adds a global guard, which runs before the others, and a global interceptor. `APP_GUARD` and
 * `APP_INTERCEPTOR` would have to be given before the listeners are known, to every application.
 */
export function addGlobalEnhancers(modules: Modules, guard: object, interceptor: object): void {
  const config = findProvider(modules, nestCore().ApplicationConfig).instance as any;
  config.getGlobalGuards().unshift(guard);
  config.addGlobalInterceptor(interceptor);
}

/**
 * Calls `onHandlers` with a microservice's message handlers, now and whenever Nest has added some.
 * An interceptor would miss guards, and a hybrid application's microservices have none by default.
 */
export function watchMessageHandlers(
  microservice: Microservice,
  onHandlers: (handlers: Map<string, Callable>) => void,
): void {
  const server = microservice.serverInstance ?? microservice.server!;
  const handlers = server.getHandlers?.();
  if (handlers === undefined) return;
  onHandlers(handlers);
  patchOnce(microservice, 'registerListeners', (_microservice, register) => {
    register();
    onHandlers(handlers);
  });
}

/**
 * Calls `onRequest` with each value that Nest registers as `REQUEST`. For a message, Nest makes that
 * value inside the handler, and gives it to request-scoped providers alone.
 */
export function watchRequests(
  requestProvider: Provider,
  onRequest: (request: unknown) => void,
): void {
  patchOnce(requestProvider, 'setInstanceByContextId', (_provider, register, args) => {
    const holder: InstanceHolder = args[1];
    onRequest(holder.instance);
    register();
  });
}

// ## New instances
//
// This keeps two applications in one process apart. `Ownership` says when it is used.

/**
 * Calls `onInstance` with each instance that the provider gets from now on. Nest has no hook for
 * that, but it always gets a holder from the provider and then assigns the instance to it.
 */
export function watchInstances(provider: Provider, onInstance: (instance: unknown) => void): void {
  const watched = new WeakSet<InstanceHolder>();
  patchOnce(provider, 'getInstanceByContextId', (_provider, getHolder) => {
    const holder: InstanceHolder = getHolder();
    if (!watched.has(holder)) watchHolder(holder, onInstance);
    watched.add(holder);
    return holder;
  });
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

// ## Suspended transactions
//
// This is used only in an application that calls `withEarshot`.

/**
 * Runs `TransactionHost.withoutTransaction` inside `around`, which gets the host's current tx.
 * `Propagation.NotSupported` leaves a transaction in that way, and the host tells no adapter of it.
 */
export function wrapWithoutTransaction(
  hostClass: Class,
  around: (tx: unknown, withoutTransaction: CallOriginal) => unknown,
): void {
  patchOnce(hostClass.prototype, 'withoutTransaction', (host, withoutTransaction) =>
    host.isTransactionActive() ? around(host.tx, withoutTransaction) : withoutTransaction(),
  );
}
