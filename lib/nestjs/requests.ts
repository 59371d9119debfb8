import { AsyncLocalStorage } from 'node:async_hooks';
import { pendingWork } from '../core/broadcasters/pending-work';
import {
  wrapHttpRequests,
  wrapMessageHandlers,
  createContextId,
  dependsOnRequest,
  isSameMessage,
  createContextIdFinder,
  resolveInNewContext,
  resolveInContext,
  watchRequests,
  type RequestWrapper,
  type ContextId,
  type Modules,
  type Provider,
} from './nest';
import { logRejectionUnlessAwaited } from './unawaited';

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
  if (!fallbackContextIds.has(isDurable))
    fallbackContextIds.set(isDurable, createContextId(request, provider));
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
