import { AsyncResource } from 'node:async_hooks';
import { isFunction, isObject, type Callable } from '../../core/util/values';
import {
  findProvider,
  moduleRefOf,
  nestCore,
  type ContextId,
  type Modules,
  type Provider,
} from './container';

// Intercepts HTTP requests and microservice messages, and finds Nest's context id for each.

/** Wraps the handling of one request. `request` is what providers inject as `REQUEST`. */
export type RequestWrapper = <T>(request: object, handle: () => T) => T;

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
