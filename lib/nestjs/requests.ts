import { AsyncResource } from 'node:async_hooks';
import { isDeepStrictEqual } from 'node:util';
import { isFunction, isObject, type Callable } from '../core/util/values';
import {
  addGlobalEnhancers,
  messagePatternsOf,
  watchMessageHandlers,
  watchRequests,
  type Microservice,
} from './internals';
import { findProvider, nestCore, type ExecutionContext, type Modules } from './nest';
import type { RequestScope } from './request-scope';

// Tells `RequestScope` of each HTTP request, GraphQL operation and message. It is used only in an
// application that has a request-scoped listener.

/** Tracks HTTP requests and GraphQL operations. Call it before Nest adds its routes. */
export function trackHttpRequests(modules: Modules, scope: RequestScope): void {
  const { httpAdapter } = findProvider(modules, nestCore().HttpAdapterHost).instance as any;
  const middleware = (request: object, _response: unknown, next: () => void): void =>
    scope.run(request, next);
  // On Fastify a middleware gets Node's own request, and not the one that providers get.
  if (httpAdapter.getType() === 'fastify') {
    httpAdapter.getInstance().addHook('onRequest', middleware);
  } else {
    httpAdapter.use(middleware);
  }

  // Under GraphQL, `REQUEST` is the operation's context. The guard is the first to see that, and
  // passes it on to other guards and to field resolvers, which no interceptor surrounds.
  const canActivate = (context: ExecutionContext): boolean => {
    const request: any = context.getType() === 'graphql' ? requestOf(context) : undefined;
    const isOfCurrentRequest = request?.req !== undefined && request.req === scope.currentRequest;
    if (isOfCurrentRequest) scope.replaceCurrentRequest(request);
    return true;
  };
  // The interceptor enters the request again, because a later middleware may call `next` from a
  // connection pool's callback, in another request's async context.
  const intercept = (context: ExecutionContext, next: { handle(): unknown }): unknown => {
    const request = requestOf(context);
    return isObject(request) ? scope.run(request, () => next.handle()) : next.handle();
  };
  addGlobalEnhancers(modules, { canActivate }, { intercept });
}

function requestOf(context: ExecutionContext): unknown {
  const args = context.getArgs();
  if (context.getType() === 'http') return args[0];
  // A resolver's last two arguments are the context and the info, also under federation.
  return context.getType() === 'graphql' ? args.at(-2) : undefined;
}

const wrappedHandlers = new WeakSet<Callable>();

/** Tracks a microservice's messages. Call it before that takes any. */
export function trackMessages(
  modules: Modules,
  scope: RequestScope,
  microservice: Microservice,
): void {
  const patterns = messagePatternsOf(modules);
  watchMessageHandlers(microservice, (handlers) => {
    for (const [route, handler] of handlers) {
      if (wrappedHandlers.has(handler)) continue;
      handlers.set(route, wrapHandler(handler, patternOf(route, patterns), scope));
    }
  });
  // If the handler has request-scoped providers, listeners must get the very object that those get.
  watchRequests(scope.requestProvider, (request) => {
    if (isSameMessage(scope.currentRequest, request)) scope.replaceCurrentRequest(request);
  });
}

// The wrapper is a Proxy, because Nest chains the handlers of one event through a property of the
// first handler.
function wrapHandler(handler: Callable, pattern: unknown, scope: RequestScope): Callable {
  const apply = (_handler: Callable, _this: unknown, args: unknown[]): unknown => {
    const request = new MessageRequest(pattern, args[0], args[1]);
    return scope.run(request, async () => bindObservableToContext(await handler(...args)));
  };
  const wrapped = new Proxy(handler, { apply });
  wrappedHandlers.add(wrapped);
  return wrapped;
}

/** Finds a pattern as its decorator gives it. The server's key is that pattern as text or JSON. */
function patternOf(route: string, patterns: unknown[]): unknown {
  if (patterns.includes(route)) return route;
  try {
    const parsed: unknown = JSON.parse(route);
    return patterns.find((pattern) => isDeepStrictEqual(pattern, parsed)) ?? route;
  } catch {
    // A custom transport may have keys of another form.
    return route;
  }
}

/** A message as `REQUEST`, in the shape of the `RequestContext` of `@nestjs/microservices`. */
class MessageRequest {
  constructor(
    readonly pattern: unknown,
    readonly data: unknown,
    readonly context: unknown,
  ) {}

  getPattern(): unknown {
    return this.pattern;
  }

  getData(): unknown {
    return this.data;
  }

  getContext(): unknown {
    return this.context;
  }
}

/** Whether `other` is Nest's own `REQUEST` for the message that `request` stands for. */
function isSameMessage(request: object | undefined, other: unknown): other is object {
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
