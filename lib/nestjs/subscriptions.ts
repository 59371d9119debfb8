import { isPublisher } from '../core/conventions/brands';
import { core } from '../core/operations';
import type { SubscribeOptions } from '../core/types/options';
import { nameOf } from '../core/util/describe';
import { isClass } from '../core/util/values';
import { takeUnprovidedClasses, type ListensToMetadata } from './declarations';
import { isQueued, checkQueuedIsAsync, QueuedListeners } from './enrolment';
import type { Jobs } from './jobs';
import { metadataOfProvider, decoratedClassOf, resolveListener } from './listeners';
import {
  providersOf,
  staticInstancesOf,
  watchInstances,
  type Modules,
  type Provider,
} from './nest';
import { isVisibleTo, addOwner } from './owners';
import type { RequestScope } from './requests';

/** Finds the providers with `@ListensTo` in one Nest application, and subscribes them. */
export class ListenerExplorer {
  private readonly providers: Provider[];
  private subscriptions: { remove(): void }[] = [];
  /**
   * A symbol for each `id` option, so that two applications don't replace each other's
   * subscriptions.
   */
  private readonly scopedIds = new Map<unknown, symbol>();

  constructor(
    modules: Modules,
    private readonly requestScope: RequestScope,
  ) {
    this.providers = providersOf(modules);
    for (const provider of this.providers.filter(mayPublish)) {
      watchInstances(provider, (instance) => addOwner(instance, this));
    }
    this.markOwnInstances();
  }

  /**
   * Whether any listener is request-scoped. It is known only after Nest has created the providers.
   */
  get hasRequestScopedListeners(): boolean {
    return this.listeningProviders().some((provider) => !provider.isDependencyTreeStatic());
  }

  /** Subscribes the listeners. If there is a queue, those with `async: true` go through `jobs`. */
  async subscribeAll(jobs: Jobs | undefined): Promise<void> {
    this.markOwnInstances();
    warnOfUnprovidedClasses(this.providers.flatMap(metadataOfProvider));
    this.providers.forEach(checkQueuedIsAsync);
    const queuedListeners = jobs && new QueuedListeners(jobs.roster);
    const subscribed = new Set<object>();
    for (const provider of this.listeningProviders()) {
      const listener = await resolveListener(provider, this.requestScope);
      // A factory may provide another provider's instance again.
      if (subscribed.has(listener)) continue;
      subscribed.add(listener);
      const allMetadata = metadataOfProvider(provider);
      if (allMetadata.some(isQueued)) queuedListeners?.register(provider, listener);
      for (const metadata of allMetadata) this.subscribe(listener, metadata, jobs);
    }
  }

  unsubscribeAll(): void {
    for (const subscription of this.subscriptions) subscription.remove();
    this.subscriptions = [];
  }

  private listeningProviders(): Provider[] {
    return this.providers.filter((provider) => decoratedClassOf(provider) !== undefined);
  }

  private markOwnInstances(): void {
    for (const instance of this.providers.flatMap(staticInstancesOf)) addOwner(instance, this);
  }

  private subscribe(listener: object, metadata: ListensToMetadata, jobs: Jobs | undefined): void {
    const { listenerClass, publishers } = metadata;
    const acceptsPublisher = (publisher: object): boolean => isVisibleTo(this, publisher);
    try {
      let options = this.withScopedId(metadata.options);
      if (jobs && isQueued(metadata)) options = withQueueBroadcaster(options!, jobs);
      this.subscriptions.push(
        core.subscribeToInstances(publishers, acceptsPublisher, listener, options),
      );
    } catch (cause) {
      const reason = (cause as Error).message;
      throw new TypeError(`@ListensTo on ${nameOf(listenerClass)}: ${reason}`, { cause });
    }
  }

  private withScopedId(options: SubscribeOptions | undefined): SubscribeOptions | undefined {
    if (options?.id === undefined) return options;
    if (!this.scopedIds.has(options.id)) this.scopedIds.set(options.id, Symbol(String(options.id)));
    return { ...options, id: this.scopedIds.get(options.id) };
  }
}

/** Whether a provider's instances may be publishers. Those of a factory may be anything. */
function mayPublish({ metatype }: Provider): boolean {
  return !isClass(metatype) || isPublisher(metatype.prototype);
}

function withQueueBroadcaster(options: SubscribeOptions, jobs: Jobs): SubscribeOptions {
  // If the user set both `async` and `broadcaster`, keep both, so that `subscribe` reports it.
  if (options.async) return { ...options, async: jobs };
  return { ...options, async: jobs, broadcaster: undefined };
}

function warnOfUnprovidedClasses(provided: ListensToMetadata[]): void {
  for (const listenerClass of takeUnprovidedClasses(provided)) {
    const advice = "List the class in a module's providers, or give it as a factory's token.";
    const problem = `${nameOf(listenerClass)} has @ListensTo, but no module provides it`;
    console.warn('%s', `[earshot] ${problem}, so it hears nothing. ${advice}`);
  }
}
