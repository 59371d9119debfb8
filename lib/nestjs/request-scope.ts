import { AsyncLocalStorage } from 'node:async_hooks';
import { pendingWork } from '../core/broadcasters/pending-work';
import { isLibraryMethod } from '../core/conventions/brands';
import { listMethods } from '../core/conventions/listeners';
import type { Class } from '../core/util/values';
import {
  dependsOnRequest,
  resolveInContext,
  resolveInNewContext,
  type ContextId,
  type Modules,
  type Provider,
} from './internals/container';
import {
  createContextId,
  createContextIdFinder,
  isSameMessage,
  watchRequests,
  wrapHttpRequests,
  wrapMessageHandlers,
  type RequestWrapper,
} from './internals/requests';

/** An HTTP request or a message that is being handled. */
interface RequestState {
  /** The object that providers inject as `REQUEST`. */
  request: object;
  /**
   * The context ids to use until Nest has created one, keyed by whether the listener is durable.
   */
  readonly fallbackContextIds: Map<boolean, ContextId>;
  /** All calls of a listener in one context wait for one promise, so that they keep their order. */
  readonly listeners: Map<Provider, { contextId: ContextId; instance: Promise<object> }>;
}

/** Tracks which request the running code belongs to, to resolve request-scoped listeners. */
export class RequestScope {
  private readonly current = new AsyncLocalStorage<RequestState>();
  private readonly states = new WeakMap<object, RequestState>();
  /** Finds Nest's context id for a request. It is set when the first request arrives. */
  private findNestContextId: ((request: object) => ContextId | undefined) | undefined;

  constructor(private readonly modules: Modules) {}

  /** Tracks every HTTP request. Call it before Nest adds its routes. */
  trackHttpRequests(): void {
    wrapHttpRequests(this.modules, this.runInRequest);
  }

  /** Tracks the messages of each microservice that is created while `isEnabled` returns true. */
  trackMessages(isEnabled: () => boolean): void {
    wrapMessageHandlers(this.modules, isEnabled, this.runInRequest);
  }

  /** Calls `use` with the provider's instance in the current request, or with a new one. */
  withInstanceOf(provider: Provider, use: (instance: object) => unknown): Promise<unknown> {
    const state = this.current.getStore();
    const instance = state ? this.resolveInRequest(state, provider) : resolveInNewContext(provider);
    const called = instance.then(use);
    // `broadcast` doesn't wait for the call, so `drain` must.
    if (state || !dependsOnRequest(provider)) return pendingWork.track(called);
    // A job or a timer broadcasts outside any request, so `REQUEST` is undefined there.
    const explained = called.catch((error: unknown) => explainMissingRequest(provider, error));
    return logRejectionUnlessAwaited(pendingWork.track(explained));
  }

  private readonly runInRequest: RequestWrapper = (request, handle) => {
    if (this.findNestContextId === undefined) this.watchNestContexts();
    if (!this.states.has(request)) {
      this.states.set(request, { request, fallbackContextIds: new Map(), listeners: new Map() });
    }
    return this.current.run(this.states.get(request)!, handle);
  };

  private watchNestContexts(): void {
    this.findNestContextId = createContextIdFinder(this.modules);
    // For a message, Nest creates its own `REQUEST` object, and only that object finds its context
    // id.
    watchRequests(this.modules, (request) => {
      const state = this.current.getStore();
      if (state !== undefined && isSameMessage(state.request, request)) state.request = request;
    });
  }

  private async resolveInRequest(state: RequestState, provider: Provider): Promise<object> {
    // A middleware may broadcast before Nest has a context. Later calls share the controller's.
    const contextId =
      this.findNestContextId!(state.request) ?? fallbackContextIdFor(state, provider);
    if (state.listeners.get(provider)?.contextId !== contextId) {
      state.listeners.set(provider, { contextId, instance: resolveInContext(contextId, provider) });
    }
    return state.listeners.get(provider)!.instance;
  }
}

function fallbackContextIdFor(
  { request, fallbackContextIds }: RequestState,
  provider: Provider,
): ContextId {
  const isDurable = provider.isDependencyTreeDurable();
  if (!fallbackContextIds.has(isDurable)) {
    fallbackContextIds.set(isDurable, createContextId(request, provider));
  }
  return fallbackContextIds.get(isDurable)!;
}

function explainMissingRequest({ name }: Provider, cause: unknown): never {
  if (!(cause instanceof TypeError)) throw cause;
  throw new TypeError(
    `${cause.message}. ${String(name)} depends on REQUEST, which is undefined for a broadcast ` +
      'outside any request.',
    { cause },
  );
}

/**
 * Creates an object that forwards a request-scoped listener's methods to the current request's
 * instance.
 */
export function createScopedProxy(
  provider: Provider,
  listenerClass: Class,
  requestScope: RequestScope,
): object {
  const { prototype } = listenerClass;
  const names = listMethods(prototype).filter((name) => !isLibraryMethod(prototype, name));

  // The proxy shares the prototype, so that logs and diagrams show the listener's class name.
  const proxy = Object.create(prototype);
  for (const name of names) {
    const value = (...args: unknown[]): unknown =>
      requestScope.withInstanceOf(provider, (listener: any) => listener[name](...args));
    Object.defineProperty(proxy, name, { value });
  }
  return proxy;
}

/** A promise that records whether anything has awaited it. */
class AwaitTrackingPromise<T> extends Promise<T> {
  isAwaited = false;

  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: any) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isAwaited = true;
    return super.then(onValue, onError);
  }
}

/**
 * Mirrors `work`, but logs a rejection that nothing awaits, which would otherwise end the process.
 */
function logRejectionUnlessAwaited<T>(work: Promise<T>): Promise<T> {
  const tracked = new AwaitTrackingPromise<T>((resolve) => resolve(work));
  void Promise.prototype.then.call(tracked, undefined, (error: unknown) => {
    if (!tracked.isAwaited) console.error('%s', '[earshot] A listener has failed:', error);
  });
  return tracked;
}
