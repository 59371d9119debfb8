import { AsyncLocalStorage } from 'node:async_hooks';
import { pendingWork } from '../core/broadcasters/pending-work';
import {
  aroundHttpRequests,
  aroundMessages,
  createContextFor,
  dependsOnRequest,
  isSameMessage,
  nestContextFinder,
  resolveAnew,
  resolveIn,
  watchRequests,
  type AroundRequest,
  type ContextId,
  type Modules,
  type Provider,
} from './nest';
import { loggedUnlessAwaited } from './unawaited';

/** An HTTP request or a message that is being handled. */
interface RequestState {
  /** What providers get as `REQUEST`. */
  request: object;
  /** The contexts made here while Nest has none: one for durable listeners, and one for others. */
  readonly ownContexts: Map<boolean, ContextId>;
  /** All calls of a listener in one context wait for one promise, so that they keep their order. */
  readonly listeners: Map<Provider, { contextId: ContextId; instance: Promise<object> }>;
}

/** Knows which request the running code belongs to, for listeners that are request-scoped. */
export class Requests {
  private readonly current = new AsyncLocalStorage<RequestState>();
  private readonly states = new WeakMap<object, RequestState>();
  /** It is made at the first request that is followed. */
  private findNestContext: ((request: object) => ContextId | undefined) | undefined;

  constructor(private readonly modules: Modules) {}

  followHttp(): void {
    aroundHttpRequests(this.modules, this.runInRequest);
  }

  /** Follows the messages of each microservice that is made while `isWanted` is true. */
  followMessages(isWanted: () => boolean): void {
    aroundMessages(this.modules, isWanted, this.runInRequest);
  }

  /** Calls `use` with the provider's instance in the current request, or with a new one. */
  withInstanceOf(provider: Provider, use: (instance: object) => unknown): Promise<unknown> {
    const state = this.current.getStore();
    const instance = state ? this.instanceIn(state, provider) : resolveAnew(provider);
    const called = instance.then(use);
    // `broadcast` doesn't wait for the call, so `drain` must.
    if (state || !dependsOnRequest(provider)) return pendingWork.track(called);
    // A job or a timer may broadcast too, and has no request to give.
    const explained = called.catch((error: unknown) => explainMissingRequest(provider, error));
    return loggedUnlessAwaited(pendingWork.track(explained));
  }

  private readonly runInRequest: AroundRequest = (request, handle) => {
    if (this.findNestContext === undefined) this.watchNest();
    if (!this.states.has(request)) {
      this.states.set(request, { request, ownContexts: new Map(), listeners: new Map() });
    }
    return this.current.run(this.states.get(request)!, handle);
  };

  private watchNest(): void {
    this.findNestContext = nestContextFinder(this.modules);
    // For a message, Nest makes a `REQUEST` of its own, and only that leads to its context.
    watchRequests(this.modules, (request) => {
      const state = this.current.getStore();
      if (state !== undefined && isSameMessage(state.request, request)) state.request = request;
    });
  }

  private async instanceIn(state: RequestState, provider: Provider): Promise<object> {
    // A middleware may broadcast before Nest has a context. Later calls share the controller's.
    const contextId = this.findNestContext!(state.request) ?? ownContextFor(state, provider);
    if (state.listeners.get(provider)?.contextId !== contextId) {
      state.listeners.set(provider, { contextId, instance: resolveIn(contextId, provider) });
    }
    return state.listeners.get(provider)!.instance;
  }
}

function ownContextFor({ request, ownContexts }: RequestState, provider: Provider): ContextId {
  const isDurable = provider.isDependencyTreeDurable();
  if (!ownContexts.has(isDurable)) ownContexts.set(isDurable, createContextFor(request, provider));
  return ownContexts.get(isDurable)!;
}

function explainMissingRequest({ name }: Provider, cause: unknown): never {
  if (!(cause instanceof TypeError)) throw cause;
  throw new TypeError(
    `${cause.message}. ${String(name)} depends on REQUEST, which is undefined for a broadcast ` +
      'outside any request.',
    { cause },
  );
}
