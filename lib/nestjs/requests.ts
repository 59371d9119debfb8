import { AsyncLocalStorage } from 'node:async_hooks';
import { pendingWork } from '../core/broadcasters/pending-work';
import {
  aroundHttpRequests,
  createContextFor,
  dependsOnRequest,
  resolveAnew,
  resolveIn,
  watchContexts,
  type ContextId,
  type Microservice,
  type Modules,
  type Provider,
} from './nest';
import { loggedUnlessAwaited } from './unawaited';

/** An HTTP request or a message that is being handled. */
interface Visit {
  /** What providers get as `REQUEST`. */
  readonly request: object;
  /** The context that Nest has made for it. Nest makes none for a controller that is a singleton. */
  nestContext?: ContextId;
  ownContext?: ContextId;
  /** All calls of a listener wait for one promise, so that they keep their order. */
  readonly instances: Map<Provider, Promise<object>>;
}

/** Knows which request the running code belongs to, for listeners that are request-scoped. */
export class Requests {
  /** It is made only for an application that has such a listener. */
  private visits: AsyncLocalStorage<Visit> | undefined;

  constructor(private readonly modules: Modules) {}

  followHttp(): void {
    aroundHttpRequests(this.modules, this.follow());
  }

  followMessages(microservice: Microservice): void {
    microservice.aroundMessages(this.follow());
  }

  /** Calls `use` with the provider's instance in the current request, or with a new one. */
  withInstanceOf(provider: Provider, use: (instance: object) => unknown): Promise<unknown> {
    const visit = this.visits?.getStore();
    const instance = visit ? this.instanceIn(visit, provider) : resolveAnew(provider);
    const called = instance.then(use);
    // `broadcast` doesn't wait for the call, so `drain` must.
    if (visit || !dependsOnRequest(provider)) return pendingWork.track(called);
    // A job or a timer may broadcast too, and has no request to give.
    const explained = called.catch((error: unknown) => explainMissingRequest(provider, error));
    return loggedUnlessAwaited(pendingWork.track(explained));
  }

  private follow(): <T>(request: object, handle: () => T) => T {
    const visits = this.visits ?? this.beginFollowing();
    return (request, handle) => visits.run({ request, instances: new Map() }, handle);
  }

  private beginFollowing(): AsyncLocalStorage<Visit> {
    const visits = new AsyncLocalStorage<Visit>();
    this.visits = visits;
    watchContexts(this.modules, (contextId) => {
      const visit = visits.getStore();
      if (visit === undefined || visit.nestContext !== undefined) return;
      visit.nestContext = contextId;
      // A middleware may have broadcast already. From now on listeners share the controller's providers.
      visit.instances.clear();
    });
    return visits;
  }

  private async instanceIn(visit: Visit, provider: Provider): Promise<object> {
    if (!visit.instances.has(provider)) {
      visit.instances.set(provider, resolveIn(this.contextOf(visit, provider), provider));
    }
    return visit.instances.get(provider)!;
  }

  private contextOf(visit: Visit, provider: Provider): ContextId {
    if (visit.nestContext !== undefined) return visit.nestContext;
    // Outside the visit, so that it isn't taken for Nest's.
    visit.ownContext ??= this.visits!.run(undefined!, () =>
      createContextFor(visit.request, provider),
    );
    return visit.ownContext;
  }
}

function explainMissingRequest({ name }: Provider, cause: unknown): never {
  if (!(cause instanceof TypeError)) throw cause;
  throw new TypeError(
    `${cause.message}. ${String(name)} depends on REQUEST, which is undefined for a broadcast ` +
      'outside any request.',
    { cause },
  );
}
