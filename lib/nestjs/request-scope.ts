import { AsyncLocalStorage } from 'node:async_hooks';
import { pendingWork } from '../core/broadcasters/pending-work';
import type { Class } from '../core/util/values';
import { dependenciesOf, requestInContext } from './internals';
import { logError } from './logger';
import {
  findProvider,
  moduleRefOf,
  nestCore,
  resolveInContext,
  resolveInNewContext,
  type ContextId,
  type Modules,
  type Provider,
} from './nest';
import { createProxy, methodNamesOf } from './proxies';

/** An HTTP request, a GraphQL operation or a message that is being handled. */
interface RequestState {
  /** The object that providers inject as `REQUEST`. */
  request: object;
  /** The context ids to use until Nest has created one, keyed by whether the listener is durable. */
  readonly fallbackContextIds: Map<boolean, ContextId>;
  /** All calls of a listener in one context wait for one promise, so that they keep their order. */
  readonly listeners: Map<Provider, { contextId: ContextId; instance: Promise<object> }>;
}

/** Knows which request the running code belongs to, and resolves request-scoped listeners in it. */
export class RequestScope {
  /** Nest's provider of `REQUEST`. */
  readonly requestProvider: Provider;
  private readonly current = new AsyncLocalStorage<RequestState>();
  private readonly states = new WeakMap<object, RequestState>();

  constructor(modules: Modules) {
    this.requestProvider = findProvider(modules, nestCore().REQUEST);
  }

  /** The `REQUEST` of the running code, if it has one. */
  get currentRequest(): object | undefined {
    return this.current.getStore()?.request;
  }

  /** Handles a request. `request` is what providers inject as `REQUEST`. */
  run<T>(request: object, handle: () => T): T {
    if (!this.states.has(request)) {
      this.states.set(request, { request, fallbackContextIds: new Map(), listeners: new Map() });
    }
    return this.current.run(this.states.get(request)!, handle);
  }

  /** Gives the current request another `REQUEST`, which Nest has made for it in the meantime. */
  replaceCurrentRequest(request: object): void {
    const state = this.current.getStore()!;
    state.request = request;
    state.fallbackContextIds.clear();
    this.states.set(request, state);
  }

  /** Creates a listener that forwards each call to the provider's instance in the current request. */
  createListener(provider: Provider, listenerClass: Class): object {
    return createProxy(listenerClass, methodNamesOf(listenerClass), (name, args) =>
      this.withInstanceOf(provider, (listener: any) => listener[name](...args)),
    );
  }

  /** Calls `use` with the provider's instance in the current request, or with a new one. */
  private withInstanceOf(provider: Provider, use: (instance: object) => unknown): Promise<unknown> {
    const state = this.current.getStore();
    const instance = state ? this.resolveInRequest(state, provider) : resolveInNewContext(provider);
    const called = instance.then(use);
    // `broadcast` doesn't wait for the call, so `drain` must.
    if (state || !dependsOnRequest(provider)) return pendingWork.track(called);
    // A job or a timer broadcasts outside any request, so `REQUEST` is undefined there.
    const explained = called.catch((error: unknown) => explainMissingRequest(provider, error));
    return logRejectionUnlessAwaited(pendingWork.track(explained));
  }

  private async resolveInRequest(state: RequestState, provider: Provider): Promise<object> {
    // A middleware may broadcast before Nest has a context. Later calls share the controller's.
    const contextId =
      this.findNestContextId(state.request) ?? fallbackContextIdFor(state, provider);
    if (state.listeners.get(provider)?.contextId !== contextId) {
      state.listeners.set(provider, { contextId, instance: resolveInContext(contextId, provider) });
    }
    return state.listeners.get(provider)!.instance;
  }

  /** Finds the context id that Nest created for a request, if there is one. */
  private findNestContextId(request: object): ContextId | undefined {
    const contextId = nestCore().ContextIdFactory.getByRequest(request);
    // The application may have registered another request in that context.
    const registered = requestInContext(this.requestProvider, contextId);
    const expected = [request, Reflect.get(request, 'raw'), contextId.payload];
    return registered !== undefined && expected.includes(registered) ? contextId : undefined;
  }
}

/** Whether a provider injects `REQUEST`, directly or through its dependencies. */
export function dependsOnRequest(provider: Provider): boolean {
  const { REQUEST } = nestCore();
  // The loop also visits what it adds to the set.
  const reached = new Set([provider]);
  for (const each of reached) dependenciesOf(each).forEach((dependency) => reached.add(dependency));
  return [...reached].some(({ token }) => token === REQUEST);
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

/** Creates a context id for a request, as Nest would for a controller with the provider's scope. */
function createContextId(request: object, provider: Provider): ContextId {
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

function explainMissingRequest({ name }: Provider, cause: unknown): never {
  if (!(cause instanceof TypeError)) throw cause;
  throw new TypeError(
    `${cause.message}. ${String(name)} depends on REQUEST, which is undefined for a broadcast ` +
      'outside any request.',
    { cause },
  );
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
    if (!tracked.isAwaited) logError('A listener has failed', error);
  });
  return tracked;
}
